//! Makes sound whose channels and time can be told, and finds both again with ffmpeg alone.

use super::wav::{Wav, content};
use super::{Folder, Run};
use crate::support::Audio;
use crate::support::oracle::spectrum;
use crate::support::signal::{frames, sine};
use std::f64::consts::PI;

/// Where the beep lies in the sound.
const BEEP_SECONDS: f64 = 0.5;

const LFE_BIT: u32 = 3;

/// A rising tone of 20 ms, which is like itself at one place only.
fn beep(hz: u32) -> Vec<f32> {
    let len = frames(hz, 0.02);
    let sample = |at: usize| {
        let (seconds, fade) = (at as f64 / f64::from(hz), (PI * at as f64 / len as f64).sin());
        (0.2 * fade * (2.0 * PI * seconds * (2000.0 + 50_000.0 * seconds)).sin()) as f32
    };
    (0..len).map(sample).collect()
}

fn bits(mask: u32) -> impl Iterator<Item = u32> {
    (0..32).filter(move |bit| mask >> bit & 1 == 1)
}

/// A pitch of its own for each speaker of a WAV mask, and a beep in the first.
pub fn marked(hz: u32, mask: u32, seconds: f64) -> Audio {
    let pitch = |bit| if bit == LFE_BIT { 60.0 } else { 300.0 + 80.0 * f64::from(bit) };
    let mut audio: Audio = bits(mask).map(|bit| sine(hz, pitch(bit), -26.0, seconds)).collect();
    audio[0][frames(hz, BEEP_SECONDS)..].iter_mut().zip(beep(hz)).for_each(|(sample, beep)| *sample += beep);
    audio
}

/// A track as ffmpeg decodes it.
#[derive(Debug)]
pub struct Observed {
    /// The WAV mask. Zero if the file names no speakers.
    pub mask: u32,
    /// The pitch of each channel, in steps of 20 Hz.
    pub pitches: Vec<u32>,
    /// When the beep sounds, in seconds after the picture's first frame, or with no picture after the first sample.
    pub beep: f64,
    /// How long the sound goes on from the beep.
    pub after_beep: f64,
}

impl Observed {
    /// The pitches by speaker. A back and a side pair count as the same where there is only one pair.
    pub fn by_speaker(&self) -> Vec<(u32, u32)> {
        let to_back = |bit| if self.mask & 0x30 == 0 && matches!(bit, 9 | 10) { bit - 5 } else { bit };
        let mut pairs = Vec::from_iter(bits(self.mask).map(to_back).zip(self.pitches.iter().copied()));
        pairs.sort_unstable();
        pairs
    }
}

impl Folder {
    /// Writes [`marked`] sound as a 24-bit WAV.
    pub fn add_marked(&self, name: &str, hz: u32, mask: u32, seconds: f64) {
        self.write(name, Wav { hz, mask: Some(mask), ..Wav::integer(24) }.bytes(&marked(hz, mask, seconds)));
    }

    /// What ffmpeg lists of a file.
    pub fn listing(&self, name: &str) -> String {
        Run::from(self.command("ffmpeg", &format!("-hide_banner -guess_layout_max 0 -i {name}")).output().unwrap()).err
    }

    /// The time of the first frame that a filter which shows frames has logged.
    pub fn first_time(&self, arguments: &str) -> Option<f64> {
        let arguments = format!("-hide_banner -y -copyts -guess_layout_max 0 -drc_scale 0 {arguments}");
        let log = Run::from(self.command("ffmpeg", &arguments).output().unwrap()).err;
        log.lines().find_map(|line| line.split_once(" pts_time:")?.1.split(' ').next()?.parse().ok())
    }

    /// How many frames of picture a file holds.
    pub fn count_pictures(&self, name: &str) -> usize {
        let arguments = format!("-v error -i {name} -map 0:V:0 -c copy -f framecrc -");
        Run::from(self.command("ffmpeg", &arguments).output().unwrap())
            .out
            .lines()
            .filter(|line| line.starts_with("0,"))
            .count()
    }

    /// Decodes an audio track, counted from zero, and finds its pitches and the beep.
    pub fn observe(&self, name: &str, track: usize) -> Observed {
        let decode =
            format!("-i {name} -map 0:a:{track} -af ashowinfo -map_metadata -1 -c:a pcm_f32le -f wav observed");
        let sound_start = self.first_time(&decode).unwrap();
        let picture_start = self.first_time(&format!("-i {name} -map 0:V:0 -vf showinfo -frames:v 1 -f null -"));
        let file = self.read("observed");
        std::fs::remove_file(self.path("observed")).unwrap();
        let (format, samples) = (content(&file, b"fmt "), content(&file, b"data").as_chunks::<4>().0);
        let word = |at: usize| format.get(at..at + 4).map_or(0, |bytes| u32::from_le_bytes(bytes.try_into().unwrap()));
        let (channels, hz) = (usize::from(format[2]), word(4));
        let channel = |at: usize| {
            Vec::from_iter(samples.iter().skip(at).step_by(channels).map(|&bytes| f32::from_le_bytes(bytes)))
        };
        let audio: Audio = (0..channels).map(channel).collect();

        let (sum, beep) =
            (Vec::from_iter((0..audio[0].len()).map(|at| audio.iter().map(|one| one[at]).sum::<f32>())), beep(hz));
        let size = (sum.len() + beep.len()).next_power_of_two();
        let mut product = Vec::from_iter(
            spectrum(&sum, size).iter().zip(spectrum(&beep, size)).map(|(one, other)| one * other.conj()),
        );
        let mut likeness = vec![0.0; size];
        realfft::RealFftPlanner::new().plan_fft_inverse(size).process(&mut product, &mut likeness).unwrap();
        let at = (0..sum.len()).max_by(|&one, &other| likeness[one].total_cmp(&likeness[other])).unwrap();
        // The last quarter of a second before the beep has the pitches alone, however late the sound starts.
        let steady = at.saturating_sub(hz as usize / 4)..at;
        let pitch = |channel: &Vec<f32>| {
            let bins = spectrum(&channel[steady.clone()], 1 << 15);
            let strongest =
                (0..bins.len()).max_by(|&one, &other| bins[one].norm().total_cmp(&bins[other].norm())).unwrap();
            (strongest as f64 * f64::from(hz) / f64::from(1 << 15) / 20.0).round() as u32 * 20
        };
        Observed {
            mask: word(20),
            pitches: audio.iter().map(pitch).collect(),
            beep: at as f64 / f64::from(hz) + picture_start.map_or(0.0, |picture| sound_start - picture),
            after_beep: (sum.len() - at) as f64 / f64::from(hz),
        }
    }
}
