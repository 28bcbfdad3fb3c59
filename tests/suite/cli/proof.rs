//! What is written is the same sound, in the same channels, at the same time, or it is not kept.

use super::{BINARY, Folder, Run};
use fastrand::Rng;
use rayon::prelude::*;

const PICTURE: &str = "-f lavfi -i testsrc=size=96x64:rate=25:duration=1.6";

/// The masks of mono, stereo, 2.1, LCR, LCRS, quad, 5.0, 5.1 with either pair, 6.1, 7.1, 5.1.2 and 7.1.4.
const MASKS: [u32; 13] = [0x4, 0x3, 0xb, 0x7, 0x107, 0x33, 0x37, 0x3f, 0x60f, 0x70f, 0x63f, 0x503f, 0x2d63f];

/// Each kind of input: its ending, its encoder, the most channels that it takes, and whether it can have a picture.
const SOURCES: [(&str, &str, u32, bool); 22] = [
    ("wav", "pcm_s24le", 12, false),
    ("flac", "flac", 8, false),
    ("m4a", "aac", 6, false),
    ("ogg", "libvorbis", 2, false),
    ("mp3", "libmp3lame", 2, false),
    ("mov", "pcm_s24le", 6, true),
    ("mov", "aac", 6, true),
    ("mov", "ac3", 6, true),
    ("mp4", "aac", 6, true),
    ("mp4", "eac3", 6, true),
    ("mp4", "alac", 2, true),
    ("mp4", "libmp3lame", 2, true),
    ("mkv", "flac", 8, true),
    ("mkv", "pcm_s16le", 2, true),
    ("mkv", "aac", 6, true),
    ("mkv", "ac3", 6, true),
    ("mkv", "libopus", 2, true),
    ("mkv", "libvorbis", 2, true),
    ("ts", "ac3", 6, true),
    ("ts", "mp2", 2, true),
    ("avi", "pcm_s16le", 2, true),
    ("mxf", "pcm_s24le", 2, true),
];

const SOUND_ENDINGS: [&str; 9] = ["wav", "flac", "aiff", "mp3", "opus", "ogg", "m4a", "mka", "aac"];
const MOVIE_ENDINGS: [&str; 4] = ["mov", "mp4", "mkv", "mxf"];

/// The refusals that are about what a format cannot do. Any other would be a fault.
const REFUSALS: [&str; 5] = [
    "cannot hold the layout",
    "holds at most 8 channels",
    "cannot hold one of the other streams",
    "MXF starts",
    "would lose",
];

#[derive(Debug)]
struct Case {
    input: String,
    encoder: &'static str,
    mask: u32,
    hz: u32,
    seconds: f64,
    /// How much later than the picture the sound starts, if there is a picture.
    offset: Option<f64>,
    output: String,
}

impl Case {
    fn new(seed: u64) -> Case {
        let mut random = Rng::with_seed(seed);
        let (ending, encoder, most_channels, is_movie) = random.choice(SOURCES).unwrap();
        let mask =
            random.choice(Vec::from_iter(MASKS.into_iter().filter(|mask| mask.count_ones() <= most_channels))).unwrap();
        let can_be_offset = !matches!(ending, "mxf" | "avi");
        let offset =
            if can_be_offset && random.u8(..3) > 0 { f64::from(random.i32(-2000..4000)) / 10_000.0 } else { 0.0 };
        let output = match random.u8(..6) {
            0 if !matches!(ending, "ts" | "avi") => format!("in.{ending}"),
            1..5 if is_movie => format!("out.{}", random.choice(MOVIE_ENDINGS).unwrap()),
            _ => format!("out.{}", random.choice(SOUND_ENDINGS).unwrap()),
        };
        Case {
            input: format!("in.{ending}"),
            encoder,
            mask,
            hz: if ending == "mxf" || encoder == "libopus" || random.bool() { 48_000 } else { 44_100 },
            seconds: 1.0 + random.f64() / 10.0,
            offset: is_movie.then_some(offset),
            output,
        }
    }

    fn make(&self, folder: &Folder) {
        folder.add_marked("sound.wav", self.hz, self.mask, self.seconds);
        // ffmpeg would end an MXF file with the sound, in the middle of a group of pictures.
        let filter = if self.input.ends_with(".mxf") { "-af apad=whole_dur=1.6" } else { "" };
        let (sound, input) = (format!("-i sound.wav {filter} -c:a {}", self.encoder), &self.input);
        let Some(offset) = self.offset else { return folder.ffmpeg(&format!("{sound} {input}")) };
        // A picture that is copied keeps its offset, where one that is encoded would be moved to a whole frame.
        folder.ffmpeg(&format!("{PICTURE} -c:v mpeg2video -bf 2 -video_track_timescale 90000 picture.mov"));
        let (picture_start, sound_start) = ((-offset).max(0.0), offset.max(0.0));
        folder.ffmpeg(&format!(
            "-itsoffset {picture_start} -i picture.mov -itsoffset {sound_start} {sound} -c:v copy {input}"
        ));
    }

    /// Whether the file was written. An error says what is wrong with it, or with the refusal.
    fn holds(&self) -> Result<bool, String> {
        let folder = Folder::new();
        self.make(&folder);
        let (before, bytes, names) = (folder.observe(&self.input, 0), folder.read(&self.input), folder.names());
        let run = folder.run_with_ffmpeg(&format!("normalize {} -o {} --target -20 --force", self.input, self.output));
        if run.status != 0 {
            let is_clear = run.status == 2 && REFUSALS.iter().any(|refusal| run.err.contains(refusal));
            let is_untouched = folder.read(&self.input) == bytes && folder.names() == names;
            return if is_clear && is_untouched { Ok(false) } else { Err(format!("{}{}", run.out, run.err)) };
        }
        let after = folder.observe(&self.output, 0);
        let are_named = before.mask != 0 && after.mask != 0 && after.pitches.len() > 2;
        let is_in_place =
            if are_named { after.by_speaker() == before.by_speaker() } else { after.pitches == before.pitches };
        let has_picture = self.offset.is_some() && folder.listing(&self.output).contains("Video:");
        // Without a picture there is nothing to be late for, but a sound file still starts where its input did.
        let may_move = !has_picture
            && (self.offset.is_some() || run.out.contains("encoder's delay") && !self.output.ends_with("m4a"));
        let is_in_time = may_move || (after.beep - before.beep).abs() <= 0.001;
        let longest = if self.output.ends_with(".mxf") { 1.601 - after.beep } else { before.after_beep + 0.07 };
        // An encoder pads its last frame, and not every ffmpeg takes the padding off again.
        let is_whole = (before.after_beep.min(self.seconds - 0.5) - 0.001..longest).contains(&after.after_beep);
        let has_whole_picture = !has_picture || folder.count_pictures(&self.output) == 40;
        if is_in_place && is_in_time && is_whole && has_whole_picture {
            Ok(true)
        } else {
            Err(format!("{before:?} became {after:?}"))
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn each_channel_is_written_in_its_place_and_in_time_or_refused() {
    let count = std::env::var("EVENKEEL_CASES").map_or(80, |count| count.parse().unwrap());
    let outcome = |seed| Case::new(seed).holds().map_err(|fault| format!("{:?}: {fault}", Case::new(seed)));
    let outcomes: Vec<_> = (0..count).into_par_iter().map(outcome).collect();
    let faults = Vec::from_iter(outcomes.iter().filter_map(|outcome| outcome.clone().err()));
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    let written = outcomes.iter().filter(|&outcome| *outcome == Ok(true)).count() as u64;
    println!("{written} of {count} were written");
    assert!(written > count * 3 / 4);
}

/// Normalises a movie in place, with an ffmpeg that puts `filter` before its encoder.
fn through_faulty_ffmpeg(folder: &Folder, name: &str, filter: &str) -> Run {
    let script = format!(
        "#!/bin/sh\ncase \"$*\" in *pipe:0*) for word; do shift; [ \"$word\" = -y ] && set -- \"$@\" -filter:a '{filter}'; \
         set -- \"$@\" \"$word\"; done;; esac\nexec ffmpeg \"$@\"\n"
    );
    folder.write("script", script);
    // A file that this process has just written may still be open in a child of another test, and could not be run.
    folder.shell("cp script faulty && chmod +x faulty").exits(0);
    let mut command = folder.command(BINARY, &format!("normalize {name} -o {name} --force"));
    command.env("EVENKEEL_FFMPEG", folder.path("faulty")).output().unwrap().into()
}

#[test]
#[ignore = "needs ffmpeg"]
fn sound_that_an_encoder_scrambles_moves_or_cuts_never_replaces_the_input() {
    let folder = Folder::new();
    folder.add_marked("sound.wav", 48_000, 0x3f, 1.5);
    let faults = [
        ("pan=5.1|c0=c0|c1=c1|c2=c5|c3=c3|c4=c4|c5=c2", "channel 3 (C) has the sound of the input's channel 6 (Rs)"),
        ("pan=5.1|c0=c0|c1=c1|c2=c2|c4=c4|c5=c5", "channel 4 (LFE) does not have the sound"),
        ("pan=5.1|c0=c0|c1=-1*c1|c2=c2|c3=c3|c4=c4|c5=c5", "channel 2 (R) does not have the sound"),
        ("asetpts=PTS+0.003/TB", "ms later against the picture"),
        ("adelay=2:all=1", "did not read back"),
        ("atrim=start=0.021,asetpts=PTS-STARTPTS,apad=pad_dur=0.021", "did not read back"),
        ("atrim=end=1.47", "did not read back"),
        ("apad=pad_dur=0.2", "s of audio, where 1.5"),
    ];
    for (name, encoder) in [("lossless.mkv", "flac"), ("lossy.mp4", "aac")] {
        folder.ffmpeg(&format!("{PICTURE} -i sound.wav -c:v mpeg2video -c:a {encoder} {name}"));
        let original = folder.read(name);
        for (filter, message) in faults {
            through_faulty_ffmpeg(&folder, name, filter).exits(2).says(message).says("was not kept");
            assert!(folder.read(name) == original && !folder.names().iter().any(|name| name.ends_with(".tmp")));
        }
        through_faulty_ffmpeg(&folder, name, "anull").exits(0);
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn what_a_codec_does_to_noise_and_to_wide_stereo_at_a_low_bit_rate_is_no_fault() {
    use crate::support::signal::{music, noise, sine};
    let folder = Folder::new();
    let silence = vec![0.0; 96_000];
    let programmes = [
        vec![noise(1, 96_000, 0.1), noise(2, 96_000, 0.1)],
        vec![noise(1, 96_000, 0.1), silence],
        vec![sine(48_000, 1000.0, -20.0, 2.0), sine(48_000, 12_000.0, -20.0, 2.0)],
        music(1, 48_000, 2.0),
    ];
    for audio in programmes {
        folder.add("in.wav", &audio);
        for ending in ["mp3", "m4a", "opus", "ogg"] {
            let run = folder.run_with_ffmpeg(&format!("normalize in.wav -o out.{ending} --bitrate 48 --force"));
            assert!(run.status < 2, "{ending}: {}", run.err);
        }
    }
}
