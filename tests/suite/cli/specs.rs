//! The built-in specs, users' own, several at once, and `--codecs`.

use super::wav::Wav;
use super::{BINARY, Folder, Run, number};
use crate::support::signal::{SILENT, amplified, at_loudness, burst, music, sine, tones};
use crate::support::{Audio, HZ, assert_near, fixture, oracle};
use evenkeel::Spec;
use serde_json::{Value, json};

/// A tone of this loudness, with one short swell to this peak.
fn programme(loudness: f64, peak: f64) -> Audio {
    let swell = [burst(0.01, 10f64.powf(peak / 20.0), 0.0, 201, 20), vec![0.0; 100]].concat();
    at_loudness(HZ, &tones(HZ, &[(20.0, -20.0)]), loudness).iter().map(|tone| [&swell[..], tone].concat()).collect()
}

fn by_name(file: &Value, name: &str) -> Value {
    file["specs"].as_array().unwrap().iter().find(|spec| spec["spec"] == name).unwrap().clone()
}

#[test]
fn each_built_in_spec_has_its_published_bounds_and_a_source() {
    let listed: Value = serde_json::from_str(&Folder::new().run("specs --json").exits(0).out).unwrap();
    let listed = listed["specs"].as_array().unwrap();
    let line = |spec: &Value| {
        ["name", "min_lufs", "max_lufs", "max_true_peak_dbtp", "basis"]
            .map(|key| spec[key].to_string().replace('"', ""))
            .join(" ")
    };
    let expected = "ebu-r128-s2 -23.2 -22.8 -1.0 programme;ebu-r128-s2-adapted -20.0 -16.0 -1.0 programme;\
        ebu-r128-s4 -23.2 -22.8 -1.0 programme;aes-td1008-speech null -17.0 -1.0 dialogue;aes-td1008-music null -15.8 -1.0 programme;\
        dpp -23.5 -22.5 -1.0 programme;amazon-video -29.0 -25.0 -2.0 dialogue;disney-5.1 -27.4 -26.6 -2.0 dialogue;\
        disney-stereo -24.4 -23.6 -2.0 programme;apple-tv -31.0 -10.0 -1.0 dialogue;apple-music-atmos null -18.0 -1.0 programme;\
        hbo -26.0 -22.0 -2.0 either;sony-aswg -26.0 -22.0 -1.0 programme;sony-aswg-portable -20.0 -16.0 -1.0 programme;\
        dpp-live -24.0 -22.0 -1.0 programme;disney-r128 -23.5 -22.5 -3.0 programme;disney-a85 -26.0 -22.0 -2.0 programme;\
        atsc-a85-streaming -27.0 -23.0 -2.0 dialogue;prime-video-direct -26.0 -22.0 -2.0 programme;\
        netflix-qc -30.0 -24.0 -1.0 either;soundcloud null null -1.0 programme;\
        acx null null null programme";
    expected.split(';').for_each(|spec| assert!(listed.iter().any(|it| line(it) == spec), "{spec}"));
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/delivery/specs/built_in")).unwrap().count();
    assert_eq!(Spec::built_in().count(), files);
    for (spec, listed) in Spec::built_in().zip(listed) {
        assert!(listed["source"].as_str().unwrap().len() > 8);
        assert_eq!(&Spec::from_toml(listed["toml"].as_str().unwrap().as_bytes(), "other").unwrap(), spec);
    }
    #[allow(deprecated)]
    evenkeel::delivery::BUILT_IN.iter().for_each(|old| assert_eq!(Spec::named(&old.name), Some(old)));
}

#[test]
fn services_turn_up_and_down_as_they_do() {
    let folder = Folder::new();
    let names = ["youtube", "tidal", "amazon-music", "deezer", "spotify", "apple-music"];
    for (loudness, peak, gains) in [
        (-20.0, -5.0, [0.0, 0.0, 0.0, 0.0, 4.0, 4.0]),
        (-20.0, -12.0, [0.0, 0.0, 0.0, 0.0, 6.0, 4.0]),
        (-20.0, -0.5, [0.0, 0.0, 0.0, 0.0, 0.0, 4.0]),
        (-9.0, -1.5, [-5.0, -5.0, -5.0, -6.0, -5.0, -7.0]),
    ] {
        folder.add("a.wav", &programme(loudness, peak));
        let file = folder.run(&format!("check a.wav --json --spec {},ebu-r128", names.join(","))).exits(1).file();
        names
            .iter()
            .zip(gains)
            .for_each(|(name, gain)| assert_near(number(&by_name(&file, name)["playback_gain_db"]), gain, 0.05));
        assert_eq!(by_name(&file, "ebu-r128")["playback_gain_db"], Value::Null);
    }
    folder.run("check a.wav --spec youtube").exits(0).says("would apply -5.0 dB");
    folder.run("check a.wav --spec spotify").exits(1).says("true peak 0.5 dB too high").says("over  True peak");
    folder.run("check a.wav --spec soundcloud").exits(1).says("true peak 0.5 dB too high").says("apply -5.0 dB");
    folder.run("normalize a.wav -o loud.wav --spec spotify --target -10").exits(0);
    folder.run("check loud.wav --spec spotify").exits(0);
    folder.add("a.wav", &programme(-14.0, -1.5));
    folder.run("check a.wav --spec spotify").exits(0);
}

#[test]
fn readings_are_judged_as_they_are_shown_unless_strictly() {
    let folder = Folder::new();
    for (loudness, peak, usual, strict) in
        [(-23.0, -0.97, 0, 1), (-23.0, -0.93, 1, 1), (-22.77, -3.0, 0, 1), (-23.27, -3.0, 1, 1), (-23.15, -1.03, 0, 0)]
    {
        let mut audio = programme(-23.0, peak);
        audio.iter_mut().for_each(|channel| channel.splice(301..301, vec![0.0; 48_000]).for_each(drop));
        let off = loudness - oracle::integrated(HZ, &audio);
        audio
            .iter_mut()
            .for_each(|channel| channel[301..].iter_mut().for_each(|sample| *sample *= 10f32.powf(off as f32 / 20.0)));
        folder.add("a.wav", &audio);
        let file = folder.run("check a.wav --spec ebu-r128 --json").exits(usual).file();
        assert_eq!(file["violations"] == json!([]), peak < -0.95);
        folder.run("check a.wav --spec ebu-r128 --strict").exits(strict);
    }
}

#[test]
fn one_sided_limits_hold_on_their_side_and_silence_meets_none() {
    let folder = Folder::new();
    for (loudness, passing) in [(-35.0, 3), (-17.5, 2), (-16.0, 1), (-15.5, 0), (SILENT, 0)] {
        folder.add("a.wav", &tones(HZ, &[(3.0, loudness)]));
        let file = folder
            .run("check a.wav --json --spec apple-music-atmos,aes-td1008-speech --spec aes-td1008-music")
            .exits(i32::from(passing < 3))
            .file();
        assert_eq!(file["specs"].as_array().unwrap().iter().filter(|spec| spec["pass"] == true).count(), passing);
        assert_eq!(file["pass"], passing == 3);
    }
    for (loudness, gain) in [(-25.0, 0.0), (-12.0, -6.3)] {
        folder.add("a.wav", &tones(HZ, &[(3.0, loudness)]));
        let file = folder.run("normalize a.wav -o b.wav --force --json --spec apple-music-atmos").exits(0).file();
        assert_near(number(&file["gain_db"]), gain, 0.02);
    }
}

#[test]
fn ldr_is_limited_where_the_programme_is_judged() {
    let folder = Folder::new();
    folder.write("marks.txt", "0 10 dialogue\n10 20 not dialogue");
    for (effects, fails) in [(6.0, false), (8.5, true)] {
        folder.add("a.wav", &at_loudness(HZ, &tones(HZ, &[(10.0, -30.0), (10.0, effects - 30.0)]), -23.0));
        let file =
            folder.run("check a.wav --spec ebu-r128-s4 --dialogue-marks marks.txt --json").exits(fails.into()).file();
        assert_near(
            number(&file["criteria"][2]["measured"]),
            10.0 * ((1.0 + 10f64.powf(effects / 10.0)) / 2.0).log10(),
            0.05,
        );
    }
}

#[test]
fn a_version_2_spec_extends_another_and_requires_a_format() {
    let (folder, audio) = (Folder::new(), tones(HZ, &[(5.0, -23.5)]));
    folder.write("specs/house.toml", std::fs::read(fixture("spec-v2.toml")).unwrap());
    folder.write("a.wav", Wav::integer(24).bytes(&audio));
    let file = folder.run("check a.wav --spec specs/house.toml --json").exits(0).file();
    let required =
        Vec::from_iter(file["criteria"].as_array().unwrap().iter().map(|it| it["requirement"].as_str().unwrap()));
    assert_eq!(
        required.join("; "),
        "-23.25 ±0.75 LUFS; at most -1.0 dBTP; -40.0 to -20.0 dBFS; at most -5.0 dBFS; at most -21.0 dBFS; at most 6.0 LU; \
         48000 or 96000 Hz; 24 bits; stereo or 5.1"
    );
    folder.write("b.wav", Wav { hz: 44_100, ..Wav::integer(16) }.bytes(&amplified(&vec![audio[0].clone()], 3.0)));
    let run = folder.run("check b.wav --spec specs/house.toml").exits(1);
    run.says("sample rate is 44100 Hz, not 48000 or 96000 Hz; bit depth is 16 bits, not 24 bits; layout is mono, not stereo or 5.1");
    folder.run("normalize b.wav -o c.wav --spec specs/house.toml").exits(1).says("the format is not converted");
    folder.write("tone.mp3", std::fs::read(fixture("tone.mp3")).unwrap());
    folder.run("check tone.mp3 --spec specs/house.toml").exits(1).says("bit depth is lossy");

    folder.write("specs/any.toml", "extends = 'house'\nsample_rate = false\nbit_depth = [16, 24]\nlayout = 'mono'");
    let in_folder =
        |arguments| Run::from(folder.command(BINARY, arguments).env("EVENKEEL_SPEC_DIR", "specs").output().unwrap());
    in_folder("check b.wav --spec any").exits(0);
    in_folder("specs").exits(0).says("\nany ").says("first edition");
    for (text, cause) in [
        ("extends = 's.toml'", "circle"),
        ("extends = 'nothing'", "extends \"nothing\": no such"),
        ("extends = 'dpp'\nlayout = 5.2", "layout must be"),
        ("extends = 'dpp'\nsample_rate = 48", "sample_rate must be"),
        ("extends = 'dpp'\nmax_lufs = -30", "have to rise"),
    ] {
        folder.write("s.toml", text);
        folder.run("check a.wav --spec s.toml").exits(2).says(cause);
    }
}

#[test]
fn all_specs_give_one_table_in_every_form() {
    let folder = Folder::new();
    folder.add("a.wav", &tones(HZ, &[(5.0, -23.0)]));
    let table = folder.run("check a.wav --spec all --report r.html").exits(1).out;
    let row = |name: &str| {
        Vec::from_iter(table.lines().find(|line| line.starts_with(&format!("  {name} "))).unwrap().split_whitespace())
            .join(" ")
    };
    assert_eq!(
        ["dpp", "spotify", "apple-podcasts"].map(row),
        ["dpp PASS", "spotify PASS +9.0 dB", "apple-podcasts FAIL 6.0 LU too quiet"]
    );
    let all = folder.run("check a.wav --spec all --json").file();
    for spec in Spec::built_in() {
        let alone = folder.run(&format!("check a.wav --json --spec {}", spec.name)).file();
        ["verdict", "criteria", "reasons"]
            .iter()
            .for_each(|key| assert_eq!(by_name(&all, &spec.name)[key], alone[key]));
        assert!(String::from_utf8(folder.read("r.html")).unwrap().contains(&format!("<td>{}<", spec.name)));
    }
    folder
        .run("check a.wav --spec dpp,hbo --csv")
        .exits(0)
        .says("dpp_verdict,dpp_reasons,dpp_playback_gain_db,hbo_verdict");
    folder.run("check a.wav --spec dpp,nonsense").exits(2).says("nonsense: no such spec");
    folder.run("measure a.wav --codecs").exits(2).says("needs ffmpeg");
}

#[test]
#[ignore = "needs ffmpeg"]
fn codecs_give_the_peaks_that_ffmpeg_decodes_and_a_ceiling_that_holds() {
    let folder = Folder::new();
    let hot = amplified(&music(1, HZ, 6.0), 18.0)
        .iter()
        .map(|channel| channel.iter().map(|it| it.clamp(-0.95, 0.95)).collect())
        .collect();
    folder.add("hot.wav", &hot);
    let file = folder.shell("$0 measure hot.wav --codecs --json").exits(0).file();
    let codecs = file["codecs"].as_array().unwrap();
    for (index, options) in [
        (0, "-c:a aac -aac_pns 0 -b:a 128k c.aac"),
        (2, "-b:a 128k c.mp3"),
        (4, "-b:a 128k c.opus"),
        (5, "-b:a 160k c.ogg"),
    ] {
        folder.ffmpeg(&format!("-i hot.wav {options}"));
        let decoded = folder.decoded_by_ffmpeg(options.rsplit(' ').next().unwrap(), 2);
        let peak = decoded.iter().map(|channel| oracle::oversampled_peak(channel, 8)).fold(f64::MIN, f64::max);
        assert!(peak > 0.0, "{options}");
        assert_near(number(&codecs[index]["true_peak_dbtp"]), peak, 0.1);
    }
    folder.add("safe.wav", &amplified(&hot, number(&file["codec_ceiling_dbtp"]) - number(&file["true_peak_dbtp"])));
    let safe = folder.shell("$0 measure safe.wav --codecs --json").exits(0).file();
    assert!(
        safe["codecs"].as_array().unwrap().iter().all(|codec| number(&codec["true_peak_dbtp"]) <= 0.0),
        "{}",
        safe["codecs"]
    );
    folder.add("surround.wav", &vec![sine(HZ, 60.0, -6.0, 2.0); 6]);
    let surround =
        folder.shell("$0 check surround.wav --spec spotify --codecs").says("not tried: it holds 2 channels").out;
    assert_eq!(surround.matches("not tried").count(), 2, "{surround}");
}

#[test]
fn all_takes_in_the_users_own_and_a_wrong_format_leaves_the_advice_on_gain() {
    let folder = Folder::new();
    folder.add("a.wav", &tones(HZ, &[(2.0, -20.0)]));
    folder.write("own/cd.toml", "extends = 'ebu-r128'\nsample_rate = 44100");
    folder.write("own/dpp.toml", "extends = 'dpp'\ntarget_lufs = -20");
    let with_own = folder.command(BINARY, "check a.wav --spec all").env("EVENKEEL_SPEC_DIR", "own").output();
    Run::from(with_own.unwrap()).exits(1).says("not 44100 Hz").says("dpp (own)");
    folder.run("check a.wav --spec own/cd.toml").exits(1).says("dB would fix its level");
}
