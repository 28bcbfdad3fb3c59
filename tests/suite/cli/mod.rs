//! The real binary, end to end.

mod annotations;
mod audiobook;
mod check;
mod compare;
mod completeness;
pub mod conform;
mod converted_metadata;
mod converting;
mod crashes;
mod cues;
mod deliver;
mod dialnorm;
mod dialogue;
mod differential;
mod gapless;
mod guide;
mod jobs;
mod level;
mod library;
mod limits;
mod measure;
mod movie;
mod movie_pcm;
mod normalize;
mod observed;
mod originals;
mod peers;
mod preview;
mod proof;
mod reading;
mod remuxing;
mod renewal;
mod resampling;
mod signal;
mod skipping;
mod speakers;
mod specs;
mod studios;
mod tag;
mod timing;
mod tracks;
pub mod wav;

use crate::support::Audio;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const BINARY: &str = env!("CARGO_BIN_EXE_evenkeel");

/// A file name that HTML would take for markup. Windows allows no angle brackets in one.
pub const MARKUP_NAME: &str = if cfg!(windows) { "&lt;.wav" } else { "<a>.wav" };

/// That name as HTML has to have it.
pub const ESCAPED_NAME: &str = if cfg!(windows) { "&amp;lt;.wav" } else { "&lt;a&gt;.wav" };

/// A scratch folder in which commands run.
pub struct Folder(tempfile::TempDir);

pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Run {
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Run { status: output.status.code().unwrap_or(-1), out, err }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, status: i32) -> Run {
        assert_eq!(self.status, status, "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Run {
        assert!(self.out.contains(words) || self.err.contains(words), "no \"{words}\" in:\n{}{}", self.out, self.err);
        self
    }

    pub fn files(&self) -> Vec<Value> {
        let document: Value = serde_json::from_str(&self.out).unwrap();
        assert_eq!(document["schema"], 1);
        document["files"].as_array().unwrap().clone()
    }

    pub fn file(&self) -> Value {
        self.files().remove(0)
    }
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

/// The first ffmpeg on the PATH that has an encoder which not every build has.
fn ffmpeg_with(encoder: &str) -> String {
    let has_it = |program: &PathBuf| {
        Command::new(program).arg("-encoders").output().is_ok_and(|output| Run::from(output).out.contains(encoder))
    };
    let path = std::env::var_os("PATH").unwrap();
    let found = std::env::split_paths(&path).map(|folder| folder.join("ffmpeg")).find(has_it);
    found.unwrap_or_else(|| panic!("no ffmpeg has {encoder}")).display().to_string()
}

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = self
            .0
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into())
            .collect();
        names.sort();
        names
    }

    /// Writes a 48 kHz float WAV.
    pub fn add(&self, name: impl AsRef<Path>, audio: &Audio) {
        self.write(name, wav::Wav::default().bytes(audio));
    }

    /// Decodes a file with the library.
    pub fn audio(&self, name: &str) -> Audio {
        evenkeel::files::Input::new(self.path(name)).open(&Default::default()).unwrap().read_all().unwrap().1
    }

    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command
    }

    /// Runs `evenkeel` with no ffmpeg to fall back on.
    pub fn run(&self, arguments: &str) -> Run {
        self.command(BINARY, arguments).env("EVENKEEL_FFMPEG", "no-such-ffmpeg").output().unwrap().into()
    }

    /// Runs `evenkeel`, which falls back on ffmpeg if there is one.
    pub fn run_with_ffmpeg(&self, arguments: &str) -> Run {
        self.command(BINARY, arguments).output().unwrap().into()
    }

    /// Runs a shell script, in which `$0` is `evenkeel`. Windows has no such shell.
    pub fn shell(&self, script: &str) -> Run {
        self.command("sh", "-c").args([script, BINARY]).output().unwrap().into()
    }

    #[track_caller]
    pub fn ffmpeg(&self, arguments: &str) {
        let program = if arguments.contains("libtwolame") { ffmpeg_with("libtwolame") } else { "ffmpeg".into() };
        let run = Run::from(self.command(&program, &format!("-v error -y {arguments}")).output().unwrap());
        assert_eq!(run.status, 0, "ffmpeg {arguments:.200}: {}", run.err);
    }

    pub fn decoded_by_ffmpeg(&self, name: &str, channels: usize) -> Audio {
        self.ffmpeg(&format!("-drc_scale 0 -i {name} -map 0:a:0 -f f32le raw"));
        let samples: Vec<f32> = self.read("raw").as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        (0..channels).map(|channel| samples.iter().skip(channel).step_by(channels).copied().collect()).collect()
    }

    #[track_caller]
    pub fn measure(&self, arguments: &str) -> Value {
        self.run(&format!("measure --json {arguments}")).exits(0).file()
    }
}
