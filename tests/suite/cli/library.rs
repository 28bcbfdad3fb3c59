//! `measure_file`, `check` and `normalize`, as a program calls them.

use super::Folder;
use crate::support::signal::{SILENT, tones};
use crate::support::{HZ, assert_near, oracle};
use evenkeel::{Db, FileError, FileOptions, Lu, Lufs, Spec, check, measure_file, normalize};
use std::io::ErrorKind;

fn r128() -> Spec {
    "ebu-r128".parse().unwrap()
}

#[test]
fn a_file_is_measured_judged_and_corrected() {
    let folder = Folder::new();
    folder.add("mix.wav", &tones(HZ, &[(5.0, -18.0)]));
    let (mix, fixed) = (folder.path("mix.wav"), folder.path("fixed.flac"));
    let measured = measure_file(&mix).unwrap();
    assert_near(measured.readings.loudness().unwrap().0, -18.0, 0.01);
    assert!(!measured.passes(), "it was not judged");
    let judged = check(&mix, &r128()).unwrap();
    assert_eq!((judged.passes(), judged.reasons()), (false, vec!["4.8 LU too loud".to_string()]));
    assert_eq!(judged.to_json()["criteria"], folder.run("check mix.wav --spec ebu-r128 --json").file()["criteria"]);

    let done = normalize(&mix, &fixed, &r128()).unwrap();
    assert_near(done.correction.gain.0, -5.0, 0.01);
    assert_near(oracle::integrated(HZ, &folder.audio("fixed.flac")), -23.0, 0.01);
    assert!(done.report.passes() && check(&fixed, &r128()).unwrap().passes());
}

#[test]
fn options_pick_a_stretch_and_allow_replacing() {
    let (folder, mut options) = (Folder::new(), FileOptions::default());
    folder.add("mix.wav", &tones(HZ, &[(2.0, -18.0), (2.0, -26.0)]));
    let mix = folder.path("mix.wav");
    assert!(matches!(normalize(&mix, &mix, &r128()), Err(FileError::Exists { .. })));
    options.replace = true;
    options.normalize(&mix, &mix, &Spec::new(Lufs(-16.0), Lu(0.1), Db(-1.0))).unwrap();
    assert_near(oracle::integrated(HZ, &folder.audio("mix.wav")), -16.0, 0.01);
    let whole = measure_file(&mix).unwrap().readings.sample_peak.unwrap();
    options.read.from = 2.0;
    assert_near((whole - options.measure_file(&mix).unwrap().readings.sample_peak.unwrap()).0, 8.0, 0.001);
}

#[test]
fn each_failure_has_its_type_names_its_file_and_leaves_nothing() {
    let folder = Folder::new();
    folder.add("mix.wav", &tones(HZ, &[(2.0, -18.0)]));
    folder.add("silent.wav", &tones(HZ, &[(2.0, SILENT)]));
    folder.add("sting.wav", &tones(HZ, &[(40.0, -26.0), (3.0, -12.0)]));
    folder.write("cut.wav", &folder.read("mix.wav")[..500_000]);
    folder.write("text.wav", "no audio");
    let (names, out) = (folder.names(), folder.path("out.wav"));
    let errors = |name: &str| {
        let path = folder.path(name);
        let errors = [measure_file(&path).err(), check(&path, &r128()).err(), normalize(&path, &out, &r128()).err()];
        errors.map(|error| error.filter(|error| error.to_string().contains(name)).unwrap())
    };
    let is_missing =
        |error: &FileError| matches!(error, FileError::Open { cause, .. } if cause.kind() == ErrorKind::NotFound);
    assert!(errors("absent.wav").iter().all(is_missing) && is_missing(&measure_file("-").unwrap_err()));
    assert!(errors("").iter().all(|error| matches!(error, FileError::Open { .. })));
    assert!(errors("text.wav").iter().all(|error| matches!(error, FileError::Unreadable { .. })));
    let [FileError::Incomplete { .. }, FileError::Incomplete { rest: Some(rest), .. }, FileError::Incomplete { .. }] =
        errors("cut.wav")
    else {
        panic!("a cut file was taken for whole");
    };
    assert!(!rest.passes() && rest.readings.loudness().is_some() && rest.advice().is_empty());
    for (name, spec) in
        [("silent.wav", r128()), ("sting.wav", Spec::new(evenkeel::Lufs(-5.0), evenkeel::Lu(0.2), evenkeel::Db(-12.0)))]
    {
        assert!(matches!(normalize(folder.path(name), &out, &spec), Err(FileError::OutOfReach { .. })), "{name}");
    }
    for name in ["absent/out.wav", "out.xyz"] {
        assert!(
            matches!(normalize(folder.path("mix.wav"), folder.path(name), &r128()), Err(error @ FileError::Write { .. }) if error.to_string().matches(name).count() == 1)
        );
    }
    assert_eq!(folder.names(), names);
    assert!("ebu".parse::<Spec>().unwrap_err().to_string().contains("ebu-r128-s1"));
}
