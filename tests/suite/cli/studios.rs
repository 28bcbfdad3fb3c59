//! Specs that take either loudness, that cap the programme beside its dialogue, and that give advice.

use super::wav::Wav;
use super::{Folder, number};
use crate::support::signal::tones;
use crate::support::{HZ, assert_near, fixture, oracle};
use evenkeel::Spec;
use serde_json::{Value, json};

/// Writes 4 s of tone as `a.wav`, of which a `share` is marked as dialogue. Levels are in LUFS.
fn mix(folder: &Folder, share: f64, dialogue: f64, programme: f64) {
    let power = |level: f64| 10f64.powf(level / 10.0);
    let rest = 10.0 * ((power(programme) - share * power(dialogue)) / (1.0 - share)).log10();
    // The dialogue lies in the middle, where each of its cells is in as many gating blocks as any other.
    let (spoken, side) = (4.0 * share, 2.0 * (1.0 - share));
    let audio = tones(HZ, &[(side, rest), (spoken, dialogue), (side, rest)]);
    folder.write("a.wav", Wav::integer(24).bytes(&audio));
    let marks = (share > 0.0).then(|| format!("{side} {} dialogue", side + spoken));
    folder.write("marks.txt", format!("0 4 not dialogue\n{}", marks.unwrap_or_default()));
}

const MARKS: &str = "--dialogue-marks marks.txt --json";

#[test]
fn each_spec_judges_the_loudness_that_its_rule_names() {
    let folder = Folder::new();
    for (spec, share, dialogue, programme, judged, reasons) in [
        ("disney-5.1", 0.1, -27.0, -24.0, "integrated_lufs", ""),
        ("disney-5.1", 0.1, -27.0, -27.0, "integrated_lufs", "2.6 LU too quiet"),
        ("disney-5.1", 0.2, -27.0, -21.0, "dialogue_lufs", ""),
        ("disney-5.1", 0.2, -27.0, -19.0, "dialogue_lufs", "programme loudness 0.9 LU too loud"),
        ("hbo", 0.2, -24.0, -19.0, "dialogue_lufs", ""),
        ("hbo", 0.2, -29.0, -24.0, "integrated_lufs", ""),
        ("hbo", 0.2, -27.0, -19.0, "dialogue_lufs", "dialogue loudness 1.0 LU too quiet"),
        ("hbo", 0.0, -24.0, -21.0, "integrated_lufs", "1.0 LU too loud"),
        ("netflix-qc", 0.2, -29.5, -20.5, "dialogue_lufs", ""),
        ("netflix-qc", 0.2, -22.0, -22.0, "integrated_lufs", ""),
        ("apple-tv", 0.0, -7.0, -7.0, "integrated_lufs", ""),
        ("apple-tv", 0.0, -4.0, -4.0, "integrated_lufs", "1.0 LU too loud"),
        ("apple-tv", 0.1, -7.0, -7.0, "dialogue_lufs", "dialogue loudness 3.0 LU too loud"),
        ("atsc-a85-long", 0.05, -24.0, -18.0, "dialogue_lufs", ""),
        ("atsc-a85-long", 0.0, -24.0, -24.0, "integrated_lufs", ""),
        ("aes-td1008-speech", 0.2, -18.0, -15.0, "dialogue_lufs", ""),
        ("disney-r128", 0.0, -23.0, -23.4, "integrated_lufs", ""),
    ] {
        mix(&folder, share, dialogue, programme);
        let file = folder.run(&format!("check a.wav --spec {spec} {MARKS}")).exits((!reasons.is_empty()).into()).file();
        let expected = json!([judged, Vec::from_iter(Some(reasons).filter(|it| !it.is_empty()))]);
        assert_eq!(json!([file["criteria"][0]["key"], file["reasons"]]), expected, "{spec} {dialogue} {programme}");
    }
}

#[test]
fn normalize_takes_the_nearer_loudness_and_keeps_the_programme_under_its_ceiling() {
    let folder = Folder::new();
    let normalize = |spec: &str| folder.run(&format!("normalize a.wav -o b.wav --force --spec {spec} {MARKS}"));
    let check = |spec: &str| folder.run(&format!("check b.wav --spec {spec} {MARKS}"));
    for (spec, share, dialogue, programme, gain) in [
        ("disney-5.1", 0.1, -30.0, -27.0, 3.0),
        ("hbo", 0.2, -27.0, -19.0, 3.0),
        ("hbo", 0.2, -31.0, -27.0, 3.0),
        ("netflix-qc", 0.2, -15.0, -14.0, -10.0),
        ("apple-tv", 0.0, -7.0, -7.0, 0.0),
        ("apple-tv", 0.0, -3.0, -3.0, -2.3),
    ] {
        mix(&folder, share, dialogue, programme);
        assert_near(number(&normalize(spec).exits(0).file()["gain_db"]), gain, 0.1);
        check(spec).exits(0);
    }
    // With the dialogue on target, the programme would be 0.2 LU over. The tolerance leaves room for that.
    mix(&folder, 0.2, -24.0, -16.7);
    normalize("disney-5.1").exits(0);
    assert!((-20.2..-20.0).contains(&oracle::integrated(HZ, &folder.audio("b.wav"))));
    check("disney-5.1").exits(0);

    mix(&folder, 0.2, -24.0, -15.0);
    let file = normalize("disney-5.1").exits(1).says("has to be at most -20.0 LUFS: the rest of the mix").file();
    assert_near(number(&file["dialogue_lufs"]), -27.0, 0.05);
    folder.run("check b.wav --spec disney-5.1 --dialogue-marks marks.txt").says("too loud against the dialogue");
}

#[test]
fn the_farther_loudness_serves_where_the_peaks_rule_out_the_nearer() {
    let folder = Folder::new();
    folder.write("s.toml", "extends = 'hbo'\nmax_true_peak_dbtp = -18");
    mix(&folder, 0.2, -27.0, -19.0);
    let whole = oracle::integrated(HZ, &folder.audio("a.wav"));
    let checked = folder.run(&format!("check a.wav --spec s.toml {MARKS}")).exits(1).file();
    let made = folder.run(&format!("normalize a.wav -o b.wav --no-limit --spec s.toml {MARKS}")).exits(0).file();
    [&checked["fixing_gain_db"], &made["gain_db"]]
        .iter()
        .for_each(|gain| assert_near(number(gain), -24.0 - whole, 0.02));
}

#[test]
fn advice_is_shown_in_every_form_and_fails_nothing() {
    let folder = Folder::new();
    let mut audio = tones(44_100, &[(3.0, -23.0)]);
    audio[0][44_100] = 10f32.powf(-2.0 / 20.0);
    folder.write("a.wav", Wav { hz: 44_100, ..Wav::integer(16) }.bytes(&audio));
    let advice = [
        "true peak is -2.0 dBTP, where at most -3.0 dBTP is advised",
        "sample rate is 44100 Hz, where 48000 Hz is advised",
        "bit depth is 16 bits, where 24 bits is advised",
    ];
    let file = folder.run("check a.wav --spec dpp --json").exits(0).file();
    assert_eq!([&file["advice"], &file["reasons"]], [&json!(advice), &json!([])]);
    for command in ["check a.wav --spec dpp", "check a.wav --spec dpp,dpp-live", "normalize a.wav -o b.wav --spec dpp"]
    {
        folder.run(&format!("{command} --report r.html")).exits(0).says(&format!("Advice: {}", advice[1]));
        assert!(String::from_utf8(folder.read("r.html")).unwrap().contains(advice[1]), "{command}");
    }
    folder.run("check a.wav --spec dpp --csv").exits(0).says(",advice").says(&advice.join("; "));
    folder.run("check a.wav --spec dpp,hbo --csv").exits(0).says("48000 Hz is advised (dpp, hbo)");
    folder.run("specs").says("advice: LRA 4 to 18 LU, dialogue LRA up to 10 LU, 48000 Hz, 24 bits");

    mix(&folder, 0.0, -23.0, -23.0);
    assert_eq!(folder.run("check a.wav --spec dpp --json").exits(0).file()["advice"], json!([]));
    folder.run("check a.wav --spec netflix").exits(0).says("loudness range is 0.0 LU, where 4.0 to 18.0 LU is advised");
}

#[test]
fn a_version_3_spec_opens_whole() {
    let folder = Folder::new();
    folder.write("house.toml", std::fs::read(fixture("spec-v3.toml")).unwrap());
    mix(&folder, 0.0, -22.0, -22.0);
    let file = folder.run(&format!("check a.wav --spec house.toml {MARKS}")).exits(1).file();
    let required = |list: &Value| {
        Vec::from_iter(list.as_array().unwrap().iter().map(|it| it["requirement"].as_str().unwrap())).join("; ")
    };
    assert_eq!(
        required(&file["criteria"]),
        "-26.0 to -20.0 LUFS; at most -2.0 dBTP; 0.5 to 2.0 s; 0.5 to 2.0 s; at most 90.0 s"
    );
    assert_eq!(
        required(&file["advised_criteria"]),
        "at most -6.0 dBTP; at most -18.0 LUFS; at most -16.0 LUFS; 2.0 to 12.0 LU; at most 8.0 LU; at most 4.0 LU; \
         44100 or 48000 Hz; 24 bits; 5.1; MP3"
    );
    let printed = folder.run("specs house.toml").exits(0).says("version = 3\n").out;
    assert_eq!(Spec::from_toml(printed.as_bytes(), ""), Spec::from_file(folder.path("house.toml")));
    // What an earlier release can read is marked so.
    folder.run("specs ebu-r128").says("version = 2\n");
}

#[test]
fn advice_is_inherited_replaced_and_checked() {
    let folder = Folder::new();
    let advice = |text: &str| {
        folder.write("s.toml", format!("extends = 'dpp'\n{text}"));
        folder.run("specs s.toml --json")
    };
    for (text, expected) in [
        ("", json!(["-3 dBTP", "48000 Hz", "24 bits"])),
        ("advice = false", json!([])),
        ("sample_rate = 44100\n[Advice]\nBit-Depth = false\nmax_true_peak_dbtp = -6", json!(["-6 dBTP"])),
    ] {
        assert_eq!(serde_json::from_str::<Value>(&advice(text).exits(0).out).unwrap()["specs"][0]["advice"], expected);
    }
    for (text, cause) in [
        ("advice = 'be quiet'", "advice must be a table"),
        ("advice.target_lufs = -23", "unknown key \"advice.target_lufs\""),
        ("min_room_tone_s = 5\nmax_room_tone_s = 1", "min_room_tone_s is above max_room_tone_s"),
        ("fallback_max_lufs = -30", "have to rise"),
        ("same_layout = 1", "true or false"),
    ] {
        advice(text).exits(2).says(cause);
    }
}
