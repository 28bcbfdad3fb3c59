//! Runs ffmpeg, on local files only.

use super::locate;
use crate::files::error::{Error, Result};
use crate::files::formats::bytes::read_at;
use crate::files::formats::ffmpeg_log::Listing;
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

/// The demuxers that ffmpeg may use. Formats that point to other files, or to the network, are not among them.
const FORMATS: &str = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,dv,eac3,flac,flv,gxf,iff,loas,matroska,mlp,mov,\
    mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,rm,shn,sox,tak,truehd,tta,voc,w64,wav,wtv,wv";

/// Only this much of ffmpeg's log is searched for a complaint.
const MAX_LOG_BYTES: u64 = 1 << 20;

/// A path that ffmpeg cannot take for an option or a URL.
pub fn as_url(path: &Path) -> OsString {
    OsString::from_iter(["file:".as_ref(), path.as_os_str()])
}

/// A command that logs at `level`, and reads nothing from the terminal.
pub fn command(level: &str) -> Command {
    let mut command = Command::new(locate::program());
    // A DAW has no console, so Windows would open one for ffmpeg.
    #[cfg(windows)]
    std::os::windows::process::CommandExt::creation_flags(
        &mut command,
        windows_sys::Win32::System::Threading::CREATE_NO_WINDOW,
    );
    command.args(["-nostdin", "-hide_banner", "-nostats", "-v", &format!("repeat+{level}")]);
    command.env("AV_LOG_FORCE_NOCOLOR", "1").env_remove("FFREPORT").stdin(Stdio::null()).stdout(Stdio::null());
    command
}

pub fn add_input<'a>(command: &'a mut Command, path: &Path) -> &'a mut Command {
    add_input_until(command, path, None)
}

/// Adds a file as an input: only its bytes before `end`, if that is given.
pub(super) fn add_input_until<'a>(command: &'a mut Command, path: &Path, end: Option<u64>) -> &'a mut Command {
    let mut url = OsString::from(end.map(|end| format!("subfile,,start,0,end,{end},,:")).unwrap_or_default());
    url.push(as_url(path));
    // Left to guess, ffmpeg 9 takes a WAV that starts with a steady tone in floats for a transport stream.
    if File::open(path).and_then(|mut file| read_at(&mut file, 8, 4)).is_ok_and(|form| form == b"WAVE") {
        command.args(["-f", "wav"]);
    }
    command
        .args(["-protocol_whitelist", "file,subfile", "-format_whitelist", FORMATS, "-guess_layout_max", "0", "-i"])
        .arg(url)
}

/// What a file holds, or else ffmpeg's complaint. An error means that ffmpeg crashed, or did not start.
pub fn list(path: &Path) -> Result<Result<Listing, String>> {
    let output = add_input(&mut command("info"), path).output()?;
    rule_out_crash(output.status)?;
    let log = String::from_utf8_lossy(&output.stderr);
    Ok(Listing::parse(&log)
        .ok_or_else(|| log.lines().last().and_then(|line| line.rsplit(": ").next()).unwrap_or_default().into()))
}

/// What ended a program that did not end by itself.
fn cause_of_crash(status: ExitStatus) -> Option<String> {
    cfg_select! {
        // The status names the signal, as in `signal: 11 (SIGSEGV)`.
        unix => std::os::unix::process::ExitStatusExt::signal(&status).map(|_| status.to_string().replacen(':', "", 1)),
        _ => status.code().and_then(|code| windows_exception(code as u32)),
    }
}

/// Windows ends a program with the code of its exception. ffmpeg's own negative codes lie outside these.
#[cfg(any(test, not(unix)))]
fn windows_exception(code: u32) -> Option<String> {
    matches!(code, 0xc000_0000..=0xc0ff_ffff | 0x8000_0001..=0x8000_0004).then(|| format!("exception {code:#010X}"))
}

/// Fails if ffmpeg has crashed, which says nothing of the file.
pub fn rule_out_crash(status: ExitStatus) -> Result<()> {
    let crashed = |cause| Err(Error::Ffmpeg(format!("ffmpeg crashed ({cause}); another version of it may not")));
    cause_of_crash(status).map_or(Ok(()), crashed)
}

pub struct Process {
    pub child: Child,
    log: File,
}

impl Process {
    pub fn start(command: &mut Command) -> io::Result<Process> {
        let log = tempfile::tempfile()?;
        Ok(Process { child: command.stderr(log.try_clone()?).spawn()?, log })
    }

    /// Waits for the end, and fails if that was a crash.
    pub fn rule_out_crash(&mut self) -> Result<()> {
        rule_out_crash(self.child.wait()?)
    }

    /// Waits for the end. Says so if that was a crash. Otherwise it gives the first complaint from a part of ffmpeg that
    /// `matters`, or from no part in particular, or else how it ended if that was badly.
    pub fn complaint(&mut self, matters: impl Fn(&str) -> bool) -> Option<String> {
        let status = self.child.wait();
        if let Some(crash) = status.as_ref().ok().and_then(|&status| rule_out_crash(status).err()) {
            return Some(crash.to_string());
        }
        let log = read_at(&mut self.log, 0, MAX_LOG_BYTES).unwrap_or_default();
        let message = |line: &str| match line.strip_prefix('[').and_then(|line| line.rsplit_once("] ")) {
            Some((part, message)) => matters(part).then(|| message.trim().to_owned()),
            None => Some(line.trim().to_owned()).filter(|line| !line.is_empty()),
        };
        let ending = status
            .map_or_else(|error| Some(error.to_string()), |status| (!status.success()).then(|| status.to_string()));
        String::from_utf8_lossy(&log).lines().find_map(message).or(ending)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // The process has usually ended already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[cfg(test)]
mod tests {
    use super::windows_exception;

    #[test]
    fn an_exception_is_a_crash_and_an_error_of_ffmpeg_is_none() {
        assert_eq!(windows_exception(0xc000_0005).as_deref(), Some("exception 0xC0000005"));
        // These are success, failure, "invalid argument" and "invalid data".
        assert!([0, 1, -22, -1_094_995_529].iter().all(|&code: &i32| windows_exception(code as u32).is_none()));
    }
}
