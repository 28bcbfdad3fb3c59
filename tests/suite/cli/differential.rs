//! Hundreds of files that ffmpeg encodes, against what ffmpeg decodes of them as the `ebur128` crate measures it.

use super::wav::Wav;
use super::{Folder, number};
use crate::support::Audio;
use crate::support::signal::{amplified, music};
use ebur128::{Channel, Channel::*, EbuR128, Mode};

/// Each layout's mask, and its channels as the crate weights them. Rears have the weight of fronts in BS.1770-5.
const LAYOUTS: [(u32, &[Channel]); 7] = [
    (0x3, &[Left, Right]),
    (0x4, &[Center]),
    (0x7, &[Left, Right, Center]),
    (0x37, &[Left, Right, Center, LeftSurround, RightSurround]),
    (0x3f, &[Left, Right, Center, Unused, LeftSurround, RightSurround]),
    (0x33, &[Left, Right, LeftSurround, RightSurround]),
    (0x63f, &[Left, Right, Center, Unused, Mp135, Mm135, LeftSurround, RightSurround]),
];

const ANY: &[u32] = &[8000, 22_050, 44_100, 48_000, 96_000, 192_000];
const USUAL: &[u32] = &[32_000, 44_100, 48_000];
const MPEG: &[u32] = &[22_050, 24_000, 32_000, 44_100, 48_000];
const VIDEO: &[u32] = &[48_000];

/// A codec with its options, its containers, its rates, and how many of the layouts it takes.
const CODECS: [(&str, &str, &[u32], usize); 27] = [
    ("pcm_s16le", "wav w64 caf mov mkv avi", ANY, 7),
    ("pcm_s24le", "wav w64 caf mov mkv", ANY, 7),
    ("pcm_s24le", "mxf", VIDEO, 7),
    ("pcm_f32le", "wav caf mov mkv", ANY, 7),
    ("pcm_s16be", "aiff caf mov mkv au", ANY, 6),
    ("pcm_f64be", "aiff caf mov", ANY, 2),
    ("pcm_s24be", "aiff mov", ANY, 2),
    ("pcm_s32le", "wav mov", ANY, 2),
    ("pcm_u8", "wav mkv", ANY, 2),
    ("pcm_alaw", "wav aiff caf au", ANY, 2),
    ("adpcm_ima_wav", "wav", USUAL, 2),
    ("adpcm_ms", "wav", USUAL, 2),
    ("flac", "flac oga mkv", ANY, 7),
    ("alac", "m4a caf mov mkv", ANY, 5),
    ("wavpack", "wv mkv", ANY, 7),
    ("tta", "tta", USUAL, 2),
    ("truehd -strict -2", "thd mkv", VIDEO, 1),
    ("libmp3lame", "mp3 mp4 mkv avi ts", MPEG, 2),
    ("libmp3lame -q:a 3 -write_xing 0", "mp3", MPEG, 2),
    ("mp2", "mp2 mpg ts mkv", USUAL, 2),
    ("libtwolame -error_protection 1", "mp2", MPEG, 2),
    ("aac -aac_pns 0", "aac m4a mov mkv ts flv", USUAL, 7),
    ("libvorbis", "ogg mkv webm", USUAL, 7),
    ("libopus", "opus mkv webm mp4", VIDEO, 7),
    ("ac3", "ac3 mp4 mkv ts m2ts vob", USUAL, 6),
    ("eac3", "eac3 mp4 mkv ts", USUAL, 6),
    ("dca -strict -2", "dts mkv", VIDEO, 2),
];

#[test]
#[ignore = "needs ffmpeg"]
fn three_hundred_files_measure_as_ffmpeg_decodes_them() {
    let (folder, mut random, mut faults) = (Folder::new(), fastrand::Rng::with_seed(12), Vec::new());
    let pairs = CODECS.iter().flat_map(|codec| codec.1.split(' ').map(move |ending| (codec, ending)));
    for (seed, (&(codec, _, rates, layouts), ending)) in (0..300).zip(pairs.cycle()) {
        let (hz, (mask, channels)) = (*random.choice(rates).unwrap(), LAYOUTS[random.usize(..layouts)]);
        // ffmpeg keeps a codec's padding, which must not add a gating block.
        let seconds = f64::from(random.u8(15..25)) / 10.0 + 0.03 * random.f64();
        // Each channel has a level of its own, so that a wrong order shows.
        let channel = |index| amplified(&music(seed * 8 + index, hz, seconds), 6.0 - 14.0 * random.f64()).remove(0);
        let audio: Audio = (0..channels.len() as u64).map(channel).collect();
        folder.write("in.wav", Wav { hz, mask: Some(mask), ..Wav::default() }.bytes(&audio));
        let picture = if ending == "mxf" { format!("-f lavfi -i color=s=32x32:d={seconds}") } else { String::new() };
        folder.ffmpeg(&format!("-i in.wav {picture} -c:a {codec} a.{ending}"));

        let decoded = folder.decoded_by_ffmpeg(&format!("a.{ending}"), channels.len());
        let mut meter = EbuR128::new(channels.len() as u32, hz, Mode::I).unwrap();
        meter.set_channel_map(channels).unwrap();
        meter.add_frames_planar_f32(&Vec::from_iter(decoded.iter().map(Vec::as_slice))).unwrap();
        let expected = [meter.loudness_global().unwrap(), decoded[0].len() as f64 / f64::from(hz)];
        let run = folder.shell(&format!("$0 measure --json a.{ending}"));
        let found = ["integrated_lufs", "duration_s"].map(|key| number(&run.file()[key]));
        if !(run.status == 0 && (found[0] - expected[0]).abs() <= 0.1 && (found[1] - expected[1]).abs() <= 0.05) {
            faults.push(format!("{codec} in {ending}, {hz} Hz, {mask:#x}: {found:?} for {expected:?} {}", run.err));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
