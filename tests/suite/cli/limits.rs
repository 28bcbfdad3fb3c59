//! Limits, memory, and failures in mid-write.

#![cfg(target_os = "linux")]

use super::wav::{Wav, chunk};
use super::{BINARY, Folder};
use crate::support::HZ;
use crate::support::signal::{music, tones};

/// Enough address space for the binary and its stack, and for nothing like 4 GB.
const CAPPED: &str = "ulimit -v 200000; EVENKEEL_FFMPEG=no-such-ffmpeg exec $0";

#[test]
fn what_is_past_a_limit_is_refused_under_a_memory_cap() {
    let folder = Folder::new();
    let plain = Wav::integer(16).bytes(&tones(HZ, &[(1.0, -20.0)]));
    let patched = |at: usize, value: u32| [&plain[..at], &value.to_le_bytes(), &plain[at + 4..]].concat();
    let many_chunks = Wav { chunks: vec![chunk(b"note", b""); 10_001], ..Wav::default() };
    let refusals = [
        (patched(40, 0xffff_fff0), "truncated"),
        (patched(16, 0xffff_fff0), "no data chunk"),
        (patched(24, 4_000_000), "outside the supported 8000 to 768000 Hz"),
        (patched(24, 0), "outside the supported"),
        (patched(20, 1), "the fmt chunk is unusable"),
        (Wav::integer(16).bytes(&vec![vec![0.0; 10]; 65]), "65 channels is outside the supported 1 to 64"),
        (many_chunks.bytes(&vec![Vec::new()]), "limit of 10000 chunks"),
        (Vec::new(), "empty"),
    ];
    for (bytes, cause) in refusals {
        folder.write("a.wav", bytes);
        folder.shell(&format!("{CAPPED} measure a.wav")).exits(2).says("a.wav: ").says(cause);
    }
    folder.shell(&format!("{CAPPED} check a.wav --spec /dev/zero")).exits(2).says("larger than the limit");
    silent_hours(&folder, "long.wav", 169);
    folder.shell(&format!("{CAPPED} measure long.wav")).exits(2).says("limit of 168 hours");
}

/// An RF64 file of 16-bit mono at 8 kHz: 10 s of music, and then a hole that takes no room on disk.
fn silent_hours(folder: &Folder, name: &str, hours: u64) {
    let (wav, len) = (Wav { hz: 8000, ..Wav::integer(16) }, hours * 3600 * 16_000);
    let ds64 = chunk(b"ds64", &[len + 72, len, len / 2, 0].map(u64::to_le_bytes).concat()[..28]);
    let header =
        [&b"RF64\xff\xff\xff\xffWAVE"[..], &ds64, &chunk(b"fmt ", &wav.format(1)), b"data\xff\xff\xff\xff"].concat();
    folder.write(name, [&header[..], &wav.samples(&music(1, 8000, 10.0)[..1].into())].concat());
    std::fs::File::options().write(true).open(folder.path(name)).unwrap().set_len(header.len() as u64 + len).unwrap();
}

#[test]
#[ignore = "needs GNU time"]
fn three_hours_take_under_50_mb() {
    let folder = Folder::new();
    silent_hours(&folder, "long.wav", 3);
    for command in
        ["measure", "check --spec ebu-r128 --report r.html", "normalize -o n.wav --target -9", "level -o l.flac", "tag"]
    {
        let run = folder.shell(&format!("env time -f %M -o kilobytes $0 {command} long.wav"));
        let kilobytes: u32 =
            String::from_utf8(folder.read("kilobytes")).unwrap().lines().last().unwrap().parse().unwrap();
        println!("{command}: {kilobytes} kB");
        assert!(run.status < 2 && kilobytes < 50_000, "{command}: {kilobytes} kB\n{}", run.err);
    }
}

#[test]
fn a_full_disk_leaves_the_original_intact() {
    let folder = Folder::new();
    folder.add("a.wav", &music(1, HZ, 3.0));
    folder.run("normalize a.wav -o b.flac").exits(0);
    let before = [folder.read("a.wav"), folder.read("b.flac")];
    for command in ["normalize a.wav -o a.wav --force", "level a.wav -o b.flac --force", "tag a.wav", "tag b.flac"] {
        // A limit on file size makes writes fail part of the way, as a full disk does.
        folder.shell(&format!("trap '' XFSZ; ulimit -f 100; exec $0 {command}")).exits(2).says("File too large");
        assert!(
            [folder.read("a.wav"), folder.read("b.flac")] == before && folder.names() == ["a.wav", "b.flac"],
            "{command}"
        );
    }
}

#[test]
fn a_kill_in_mid_write_leaves_the_original_intact() {
    let folder = Folder::new();
    silent_hours(&folder, "a.wav", 1);
    let before = folder.read("a.wav");
    for command in ["normalize a.wav -o a.wav --force", "tag a.wav"] {
        let files = folder.names().len();
        let mut child = folder.command(BINARY, command).spawn().unwrap();
        while folder.names().len() == files {
            assert!(child.try_wait().unwrap().is_none(), "it ended before it could be killed");
        }
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success() && folder.read("a.wav") == before);
    }
}
