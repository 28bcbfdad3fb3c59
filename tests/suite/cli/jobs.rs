//! Each job gives a program the same outcome as it gives the command line, and can be cancelled by either.

use super::wav::Wav;
use super::{BINARY, Folder, Run, number};
use crate::support::signal::tones;
use crate::support::{HZ, assert_near, oracle};
use evenkeel::delivery::Warning;
use evenkeel::delivery::warnings::{LeftOut, LoudnessLimit, MeasurementWarning, ReadWarning, Shortfall};
use evenkeel::files::Selection;
use evenkeel::jobs::{
    Action, Albums, Batch, Check, Compare, Control, DecoderMode, DownmixTo, Error, Level, Listener, Measure, Normalize,
    OptionsError, Output, Preview, Signal, Tag, Waveform, specs,
};
use evenkeel::units::SampleRate;
use evenkeel::{Db, Lufs, Report};
use serde_json::Value;
use std::time::{Duration, Instant};

/// Two files in the folder `in`. They have floats, so that no dither makes two renderings differ.
fn delivery() -> Folder {
    let folder = Folder::new();
    folder.add("in/loud.wav", &tones(HZ, &[(3.0, -14.0), (3.0, -18.0)]));
    folder.add("in/quiet.wav", &tones(HZ, &[(4.0, -23.0)]));
    folder
}

fn outcomes<T>(batch: Result<Batch<T>, Error>) -> Vec<T> {
    batch.unwrap().results.into_iter().map(Result::unwrap).collect()
}

/// The command line has printed every key of each report, with the same value.
/// Only the paths differ, and a warning may go on to name a flag.
#[track_caller]
fn assert_same_reports<'a>(reports: impl IntoIterator<Item = &'a Report>, printed: &[Value]) {
    let reports = Vec::from_iter(reports.into_iter().map(Report::to_json));
    assert_eq!(reports.len(), printed.len());
    for (report, printed) in reports.iter().zip(printed) {
        for (key, value) in
            report.as_object().unwrap().iter().filter(|(key, _)| !["path", "warnings"].contains(&key.as_str()))
        {
            assert_eq!(*value, printed[key], "{key}");
        }
        let [warnings, with_flags] = [report, printed].map(|file| file["warnings"].as_array().unwrap());
        assert_eq!(warnings.len(), with_flags.len());
        for (warning, with_flag) in warnings.iter().zip(with_flags) {
            assert!(with_flag.as_str().unwrap().starts_with(warning.as_str().unwrap()), "{with_flag}");
        }
    }
}

#[track_caller]
fn assert_same_outputs(folder: &Folder) {
    for name in ["loud.wav", "quiet.wav"] {
        assert!(folder.read(&format!("by-library/{name}")) == folder.read(&format!("by-command/{name}")), "{name}");
    }
}

#[test]
fn measure_and_check_report_alike() {
    let (folder, control, mut measure) = (delivery(), Control::default(), Measure::default());
    (measure.from, measure.joins, measure.extras.levels) = (Some("0:01".into()), true, true);
    let reports = outcomes(measure.run(&[folder.path("in")], &control));
    assert_same_reports(&reports, &folder.run("measure in --from 0:01 --joins --rms --json").exits(0).files());
    assert_near(reports[1].seconds, 3.0, 1e-9);
    let progress = control.progress();
    assert_eq!((progress.inputs, progress.done, progress.share), (2, 2, 1.0));

    let check = Check::new(specs::choose(&["ebu-r128", "spotify"]).unwrap().specs);
    let reports = outcomes(check.run(&[folder.path("in")], &control));
    assert_same_reports(&reports, &folder.run("check in --spec ebu-r128,spotify --json").exits(1).files());
    assert_eq!(Vec::from_iter(reports.iter().map(Report::passes)), [false, true]);
}

#[test]
fn normalize_writes_alike_and_falls_short_alike() {
    let folder = delivery();
    let mut job = Normalize::new(Output::new(folder.path("by-library")));
    (job.target, job.ceiling, job.no_limit) = (Some(Lufs(-10.0)), Some(Db(-9.0)), true);
    let files = outcomes(job.run(&[folder.path("in")], &Control::default()));
    let printed = folder.run("normalize in -o by-command --target -10 --ceiling -9 --no-limit --json").exits(1).files();
    assert_same_reports(files.iter().map(|file| &file.report), &printed);
    assert_same_outputs(&folder);
    assert_eq!(files[1].change.plan.gain.0, number(&printed[1]["gain_db"]));
    assert_near(oracle::integrated(HZ, &folder.audio("by-library/quiet.wav")), -10.0, 0.02);
    assert!(files[1].shortfalls.is_empty());
    assert!(matches!(files[0].shortfalls[..], [Shortfall::UnderTarget { limit: LoudnessLimit::LimiterOff, .. }]));
    assert!(printed[0]["shortfalls"][0].as_str().unwrap().contains("--no-limit"));
    assert!(!files[0].shortfalls[0].to_string().contains("--"));
}

#[test]
fn converting_and_skipping_are_alike() {
    let folder = delivery();
    let mut job = Normalize::new(Output::new(folder.path("by-library")));
    (job.skip_compliant, job.output.replace) = (true, true);
    let files = outcomes(job.run(&[folder.path("in")], &Control::default()));
    let printed = folder.run("normalize in -o by-command --skip-compliant --json").exits(0).files();
    assert_same_reports(files.iter().map(|file| &file.report), &printed);
    assert_same_outputs(&folder);
    assert_eq!([files[0].action, files[1].action], [Action::Corrected, Action::Copied]);

    (job.conversion.rate, job.conversion.downmix) = (SampleRate::new(32_000).ok(), Some(DownmixTo::Mono));
    let files = outcomes(job.run(&[folder.path("in")], &Control::default()));
    let printed = folder.run("normalize in -o by-command --force --rate 32000 --downmix mono --json").exits(0).files();
    assert_same_reports(files.iter().map(|file| &file.report), &printed);
    assert_same_outputs(&folder);
}

#[test]
fn a_cancelled_or_failed_job_leaves_no_empty_folder_that_it_made() {
    let (folder, cancelled) = (delivery(), Control::default());
    cancelled.cancel();
    let batch = Level::new(Output::new(folder.path("new/deeper"))).run(&[folder.path("in")], &cancelled).unwrap();
    assert!(batch.results.iter().all(Result::is_err));
    assert_eq!(folder.names(), ["in"]);

    folder.write("in/disc 2/cut.wav", &folder.read("in/loud.wav")[..100_000]);
    std::fs::create_dir(folder.path("there")).unwrap();
    folder.run("normalize in -o there --album").exits(2);
    assert_eq!(folder.path("there").read_dir().unwrap().count(), 0);
    folder.run("normalize in -o some").exits(2);
    assert!(folder.path("some/loud.wav").exists() && !folder.path("some/disc 2").exists());
}

#[test]
fn level_and_preview_write_alike() {
    let (folder, control) = (delivery(), Control::default());
    let mut level = Level::new(Output::new(folder.path("by-library")));
    let files = outcomes(level.run(&[folder.path("in")], &control));
    let printed = folder.run("level in -o by-command --json").exits(0).files();
    assert_same_reports(files.iter().map(|file| &file.report), &printed);
    assert_same_outputs(&folder);
    assert_eq!(Value::from(files[0].transitions.clone()), printed[0]["transitions_s"]);

    level.output.replace = true;
    let preview = Preview::new(Listener::Decoder(DecoderMode::Rf), level.output);
    let files = outcomes(preview.run(&[folder.path("in")], &control));
    let printed = folder.run("preview in -o by-command --as rf --force --json").exits(0).files();
    assert_same_reports(files.iter().map(|file| &file.report), &printed);
    assert_same_outputs(&folder);
    assert_eq!(files[1].playback_gain.0, number(&printed[1]["playback_gain_db"]));
    assert_near(files[1].playback_gain.0, 3.0, 0.02);
}

#[test]
fn tag_writes_alike() {
    let (folder, mut job) = (Folder::new(), Tag::default());
    for (name, level) in [("loud.wav", -14.0), ("quiet.wav", -23.0)] {
        let bytes = Wav::integer(24).bytes(&tones(HZ, &[(2.0, level)]));
        ["by-library", "by-command"].into_iter().for_each(|side| folder.write(format!("{side}/{name}"), &bytes));
    }
    job.albums = Some(Albums::ByFolder);
    let files = outcomes(job.run(&[folder.path("by-library")], &Control::default()));
    let printed = folder.run("tag by-command --album-by folder --json").exits(0).files();
    assert_same_reports(files.iter().map(|file| &file.report), &printed);
    assert_same_outputs(&folder);
    assert_eq!(Value::from_iter(files[0].fields.clone()), printed[0]["tags"]);
    assert_near(printed[0]["tags"]["bext LoudnessValue"].as_str().unwrap().parse().unwrap(), -14.0, 0.02);
}

#[test]
fn signal_and_compare_agree() {
    let (folder, control) = (Folder::new(), Control::default());
    let mut job = Signal::new(Waveform::Ident, SampleRate::new(48_000).unwrap(), Output::new(folder.path("a.wav")));
    job.encoding = evenkeel::files::Encoding::Float32;
    let report = job.run(&control).unwrap();
    assert_same_reports([&report], &folder.run("signal ident -o b.wav --bits float --json").exits(0).files());
    assert!(folder.read("a.wav") == folder.read("b.wav"));

    let halved = folder.audio("a.wav").iter().map(|channel| channel.iter().map(|it| it / 2.0).collect()).collect();
    folder.add("b.wav", &halved);
    let [a, b] = ["a.wav", "b.wav"].map(|name| folder.path(name));
    let compared = Compare::default().run(&a, &b, &control).unwrap();
    let printed = Run::from(folder.command(BINARY, "compare --json").args([a, b]).output().unwrap()).exits(1);
    assert_eq!(compared.to_json(), serde_json::from_str::<Value>(&printed.out).unwrap());
    assert_near(compared.comparison.level.unwrap().0, -6.02, 0.02);
}

#[test]
fn warnings_and_errors_are_values_and_name_no_flag() {
    let (folder, control, mut job) = (Folder::new(), Control::default(), Measure::default());
    folder.add("a.wav", &vec![vec![0.0; 48_000]; 8]);
    job.read.channels = Selection::new(&[0, 1, 2, 3, 4, 5]).unwrap();
    let report = outcomes(job.run(&[folder.path("a.wav")], &control)).remove(0);
    let left_out = ReadWarning::NotMeasured(vec![LeftOut::Channels(vec![7, 8])]);
    let expected: [Warning; 3] =
        [MeasurementWarning::Silent.into(), left_out.into(), ReadWarning::SpeakersGuessed.into()];
    assert_eq!(report.typed_warnings(), expected);
    assert!(report.warnings.iter().all(|warning| !warning.contains("--")));

    (job.from, job.to) = (Some("2".into()), Some("1".into()));
    assert!(matches!(job.run(&[folder.path("a.wav")], &control), Err(Error::Options(OptionsError::EndBeforeStart))));
    let onto_itself = Level::new(Output::new(folder.path("a.wav"))).run(&[folder.path("a.wav")], &control);
    let error = onto_itself.unwrap().results.remove(0).unwrap_err().error;
    assert!(matches!(error, Error::Exists(_)) && !error.to_string().contains("--force"));
    folder.run("level a.wav -o a.wav").exits(2).says("--force replaces it");
}

#[test]
fn a_broken_user_spec_is_named_and_the_others_still_judge() {
    let folder = delivery();
    folder.write("specs/broken.toml", "target_lufs = loud");
    folder.write("specs/house.toml", "extends = 'ebu-r128'");
    let check = |options: &str| {
        let mut command = folder.command(BINARY, &format!("check in/quiet.wav {options}"));
        Run::from(command.env("EVENKEEL_SPEC_DIR", "specs").output().unwrap())
    };
    assert!(check("--spec all --json").exits(1).file()["warnings"].to_string().contains("broken.toml"));
    check("--spec client").exits(2).says("no such spec").says("broken.toml");
    let run = check("--spec all").exits(1).says("left out").says("broken.toml");
    assert!(run.out.lines().any(|line| line.trim().starts_with("house ") && line.contains("PASS")), "{}", run.out);
}

/// A mix that takes a while to level, and an older output.
fn long_job() -> Folder {
    let folder = Folder::new();
    folder.write("mix.wav", Wav::integer(16).bytes(&tones(HZ, &[(300.0, -14.0)])));
    folder.write("out.flac", "an earlier output");
    folder
}

fn wait_for(what: &str, has_happened: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !has_happened() {
        assert!(Instant::now() < deadline, "{what} has not appeared");
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn a_cancelled_job_leaves_the_folder_as_it_was() {
    let (folder, control) = (long_job(), Control::default());
    let (names, mut job) = (folder.names(), Level::new(Output::new(folder.path("out.flac"))));
    job.output.replace = true;
    let batch = std::thread::scope(|scope| {
        let running = scope.spawn(|| job.run(&[folder.path("mix.wav")], &control));
        wait_for("a draft", || folder.names().len() > names.len() && control.progress().share > 0.0);
        control.cancel();
        running.join().unwrap()
    });
    assert!(matches!(batch.unwrap().results.remove(0).unwrap_err().error, Error::Cancelled));
    assert_eq!((folder.names(), folder.read("out.flac")), (names, b"an earlier output".into()));
}

#[test]
#[cfg(unix)]
fn ctrl_c_leaves_no_temporary_file() {
    use std::os::unix::process::CommandExt;
    use std::process::Stdio;
    let folder = long_job();
    let names = folder.names();
    // The second command waits for a pipe that never ends, and has a file for what comes down it.
    for (arguments, signal) in
        [("level mix.wav -o out.flac --force", "INT"), ("measure -", "INT"), ("measure -", "TERM")]
    {
        let mut command = folder.command(BINARY, arguments);
        command.env("TMPDIR", folder.path("")).stdin(Stdio::piped()).stderr(Stdio::piped());
        // A test run that was started in the background ignores signals, and its children would too.
        // SAFETY: `signal` may be called between fork and exec.
        unsafe {
            command.pre_exec(|| {
                [libc::SIGINT, libc::SIGTERM, libc::SIGHUP]
                    .into_iter()
                    .for_each(|signal| _ = libc::signal(signal, libc::SIG_DFL));
                Ok(())
            });
        }
        let mut child = command.spawn().unwrap();
        let _open_pipe = child.stdin.take();
        wait_for("a temporary file", || folder.names().len() > names.len());
        folder.shell(&format!("kill -{signal} {}", child.id())).exits(0);
        Run::from(child.wait_with_output().unwrap()).exits(130).says("cancelled");
        assert_eq!((folder.names(), folder.read("out.flac")), (names.clone(), b"an earlier output".into()));
    }
}
