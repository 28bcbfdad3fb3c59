//! An ffmpeg that crashes is no fault of the file.

#![cfg(unix)]

use super::{BINARY, Folder, Run};
use crate::support::HZ;
use crate::support::signal::sine;
use std::os::unix::fs::PermissionsExt;

#[test]
#[ignore = "needs ffmpeg"]
fn a_crash_is_called_one_whenever_it_comes() {
    let folder = Folder::new();
    folder.add("a.wav", &vec![sine(HZ, 997.0, -23.0, 1.0); 2]);
    folder.ffmpeg("-i a.wav a.ac3");
    // ffmpeg is run to list, to survey, to copy the frames and to decode. It crashes before or after its work.
    for (run, work) in
        ["*", "*ashowinfo*", "*copy*", "*pcm_f32le*"].into_iter().flat_map(|run| [(run, ":"), (run, "ffmpeg")])
    {
        let script =
            format!("#!/bin/sh\ncase \"$*\" in {run}) {work} \"$@\"; kill -SEGV $$;; esac\nexec ffmpeg \"$@\"\n");
        folder.write("crashing", script);
        std::fs::set_permissions(folder.path("crashing"), std::fs::Permissions::from_mode(0o755)).unwrap();
        let mut command = folder.command(BINARY, "measure a.ac3");
        let run = Run::from(command.env("EVENKEEL_FFMPEG", folder.path("crashing")).output().unwrap());
        let run = run.exits(2).says("ffmpeg crashed").says("SIGSEGV");
        assert!(!(run.out + &run.err).contains("damaged"));
    }
}
