//! `evenkeel check` and `evenkeel specs`.

use super::wav::{Wav, bext};
use super::{Folder, number};
use crate::support::signal::{burst, tones};
use crate::support::{HZ, assert_near, fixture};

#[test]
fn it_gives_margins_and_the_gain_that_would_fix_it() {
    let folder = Folder::new();
    folder.add("good.wav", &tones(HZ, &[(5.0, -23.1)]));
    folder.add("loud.wav", &tones(HZ, &[(5.0, -20.0)]));
    folder.run("check good.wav --spec EBU-R128").exits(0).says("PASS");
    folder.run("check . --spec ebu-r128").exits(1).says("A gain of -3.01 dB would fix it").says("1 of 2 files pass");
    let file = folder.run("check loud.wav --spec ebu-r128 --json").exits(1).file();
    assert_near(number(&file["criteria"][0]["margin"]), -2.8, 0.02);
    assert_near(number(&file["criteria"][1]["margin"]), 19.0, 0.02);
    folder.run("check loud.wav --spec spotify").exits(0).says("the service would apply +6.0 dB");
    folder.run("check loud.wav --spec nonsense").exits(2).says("nonsense: no such spec");
}

#[test]
fn overs_and_maxima_have_timecodes_from_the_time_reference() {
    let folder = Folder::new();
    let mut audio = tones(HZ, &[(6.0, -30.0), (3.0, -17.0), (6.0, -30.0)]);
    for (seconds, amplitude) in [(2, 1.0), (12, 0.95)] {
        audio[0].splice(seconds * 48_000..seconds * 48_000 + 41, burst(0.25, amplitude, 90.0, 41, 20));
    }
    folder.write("a.wav", Wav { chunks: vec![bext(36_000 * 48_000, None)], ..Wav::default() }.bytes(&audio));
    let file = folder.run("check a.wav --spec ebu-r128-s1 --json --fps 25").exits(1).file();
    let places: Vec<_> = file["violations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|place| format!("{} {}", place["timecode"], place["key"]).replace('"', ""))
        .collect();
    assert_eq!(places, ["10:00:02:00 true_peak_dbtp", "10:00:09:00 max_short_term_lufs", "10:00:12:00 true_peak_dbtp"]);
    assert_eq!(file["max_short_term_timecode"], "10:00:09:00");
}

#[test]
fn bext_values_that_disagree_are_flagged() {
    let folder = Folder::new();
    let warnings = |values| {
        folder.write(
            "a.wav",
            Wav { chunks: vec![bext(0, Some(values))], ..Wav::default() }.bytes(&tones(HZ, &[(5.0, -23.0)])),
        );
        folder.run("check a.wav --spec ebu-r128 --json").exits(0).file()["warnings"].to_string()
    };
    assert_eq!(warnings([-2300, 0, -2300, 0x7fff, -2300]), "[]");
    assert_eq!(
        warnings([-2400, 0, -2300, -2300, -2300]),
        r#"["bext LoudnessValue says -24.00, but the audio measures -22.99"]"#
    );
}

#[test]
fn users_text_stays_text_in_html_and_csv() {
    let folder = Folder::new();
    folder.add("=1+1,&.wav", &tones(HZ, &[(5.0, -23.0)]));
    folder.write("s.toml", "name = '<script>\"'\ntarget_lufs = -23\ntolerance_lu = 1\nmax_true_peak_dbtp = -1");
    folder
        .run("check =1+1,&.wav --spec s.toml --csv --report r.html")
        .exits(0)
        .says("\r\n\"'=1+1,&.wav\",48000,2,5.0,-22.9")
        .says(r#","<script>""",pass,"#);
    let html = String::from_utf8(folder.read("r.html")).unwrap();
    assert!(html.contains("&lt;script&gt;&quot;") && html.contains("=1+1,&amp;.wav") && html.contains("<svg"));
    assert!(["<script", "src=", "href=", "url("].iter().all(|outside| !html.contains(outside)));
    folder.run("check s.toml --spec s.toml --report =1+1,&.wav").exits(2).says("replaces only .html");
}

#[test]
fn a_version_1_spec_opens_however_it_was_saved() {
    let folder = Folder::new();
    folder.add("a.wav", &tones(HZ, &[(5.0, -19.0)]));
    let text = std::fs::read_to_string(fixture("spec-v1.toml")).unwrap();
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{}", text.replace("\r\n", "\n").replace('\n', "\r\n"));
    for bytes in [
        text.clone().into(),
        text.to_uppercase().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.into(),
    ] {
        folder.write("house.toml", bytes);
        let file = folder.run("check a.wav --spec house.toml --json").exits(0).file();
        let bounds: Vec<_> =
            file["criteria"].as_array().unwrap().iter().map(|criterion| number(&criterion["max"])).collect();
        assert_eq!(bounds, [-18.5, -3.0, -15.0, -12.0, 15.0]);
    }
}

#[test]
fn a_bad_spec_is_refused_with_its_cause() {
    let folder = Folder::new();
    let refusals = [
        ("target_luffs = -23", "unknown key \"target_luffs\""),
        ("target_lufs = 23", "target_lufs must be a number from -70 to 0"),
        ("target_lufs = -23\nmax_true_peak_dbtp = -1", "tolerance_lu"),
        ("\ntarget_lufs = -23,5", "line 2"),
        ("version = 4", "later version"),
    ];
    for (text, cause) in refusals {
        folder.write("s.toml", text);
        folder.run("check a.wav --spec s.toml").exits(2).says("s.toml: ").says(cause);
    }
}

#[test]
fn the_built_in_specs_have_their_published_figures() {
    let listed: serde_json::Value = serde_json::from_str(&Folder::new().run("specs --json").exits(0).out).unwrap();
    let line = |spec: &serde_json::Value| {
        ["name", "target_lufs", "tolerance_lu", "max_true_peak_dbtp"]
            .map(|key| spec[key].to_string().replace('"', ""))
            .join(" ")
    };
    let lines: Vec<_> = listed["specs"].as_array().unwrap().iter().map(line).collect();
    let expected = "ebu-r128 -23.0 0.2 -1.0;ebu-r128-live -23.0 1.0 -1.0;ebu-r128-s1 -23.0 0.2 -1.0;atsc-a85 -24.0 2.0 -2.0;\
        arib-tr-b32 -24.0 1.0 -1.0;op-59 -24.0 1.0 -2.0;netflix -27.0 2.0 -2.0;apple-podcasts -16.0 1.0 -1.0;\
        spotify -14.0 null -1.0;youtube -14.0 null -1.0;apple-music -16.0 null -1.0;portable -11.0 null -1.0;\
        portable-speaker -8.0 null -1.0;portable-hifi -14.0 null -1.0;line-out -31.0 null -1.0";
    expected.split(';').for_each(|spec| assert!(lines.iter().any(|line| line == spec), "{spec}"));
}

#[test]
fn a_batch_ends_in_a_summary_that_says_what_is_wrong() {
    let folder = Folder::new();
    for (name, level) in [("in/loud.wav", -22.4), ("in/quiet.wav", -25.0), ("in/hot.wav", -0.5)] {
        folder.write(
            name,
            Wav { chunks: vec![bext(36_003 * 48_000, None)], ..Wav::default() }.bytes(&tones(HZ, &[(25.0, level)])),
        );
    }
    folder.write("in/bad.wav", "nothing");
    let run = folder.run("check in --spec ebu-r128-s1 --report r.html").exits(2);
    let (summary, html) = (run.out.split("Summary").nth(1).unwrap(), String::from_utf8(folder.read("r.html")).unwrap());
    let overview = html.split("<section>").next().unwrap();
    for reason in ["0.4 LU too loud", "1.8 LU too quiet", "true peak 0.5 dB too high", "not an audio format"] {
        assert!(summary.contains(reason) && overview.contains(reason), "{reason}: {summary}");
    }
    assert!(overview.contains("ebu-r128-s1"));
    ["Target -23 ±0.2", "Max S -18", "Ceiling -1", ">10:00:05<", ">10:00:25<"]
        .iter()
        .for_each(|label| assert!(html.contains(label), "{label}"));
}

#[test]
fn help_completions_and_the_man_page_know_the_options() {
    let folder = Folder::new();
    for command in ["measure", "check", "normalize", "level", "tag"] {
        folder
            .run(&format!("{command} --help"))
            .exits(0)
            .says("Input:")
            .says(&format!("Examples:\n  evenkeel {command}"));
    }
    ["bash", "zsh", "fish", "powershell"]
        .iter()
        .for_each(|shell| drop(folder.run(&format!("completions {shell}")).says("album-by")));
    folder.run("man").exits(0).says(".TH evenkeel");
    folder.run("man pages").exits(0);
    assert!(String::from_utf8(folder.read("pages/evenkeel-tag.1")).unwrap().contains("keep\\-mtime"));
}
