//! `evenkeel compare`. Each copy is made by arithmetic or by ffmpeg, so what it should find is known.

use super::wav::{Wav, bext};
use super::{ESCAPED_NAME, Folder, MARKUP_NAME, number};
use crate::support::signal::{
    SILENT, amplified, between, excerpt, frames, joined, mixed, music, noise, sine, stereo, talk, tones,
};
use crate::support::{Audio, HZ, assert_near, data, oracle};
use serde_json::Value;

fn mix() -> Audio {
    mixed(&music(1, HZ, 30.0), &talk(1, 30.0, -26.0, -70.0))
}

fn silence(seconds: f64, channels: usize) -> Audio {
    vec![vec![0.0; frames(HZ, seconds)]; channels]
}

fn compared(approved: &Audio, delivered: &Audio) -> Value {
    let folder = Folder::new();
    folder.add("a.wav", approved);
    folder.add("d.wav", delivered);
    of_files(&folder, "a.wav d.wav")
}

fn of_files(folder: &Folder, names: &str) -> Value {
    let run = folder.run_with_ffmpeg(&format!("compare --json {names}"));
    let result: Value = serde_json::from_str(&run.out).expect(&run.err);
    assert_eq!(run.status, i32::from(result["same"] != true));
    result
}

#[track_caller]
fn assert_finds(result: &Value, texts: &[&str]) {
    let found =
        Vec::from_iter(result["findings"].as_array().unwrap().iter().map(|finding| finding["text"].as_str().unwrap()));
    assert!(
        found.len() == texts.len() && found.iter().zip(texts).all(|(found, text)| found.contains(text)),
        "{found:?}"
    );
}

#[test]
fn a_late_or_trimmed_copy_is_the_same_and_its_offset_is_exact() {
    let approved = joined(&[silence(1.0, 2), mix(), silence(1.0, 2)]);
    for offset in [0, 1, 1105, 300_007, -30_011i64] {
        let delivered = match offset {
            0.. => joined(&[vec![vec![0.0; offset as usize]; 2], approved.clone()]),
            _ => excerpt(&approved, -offset as usize..approved[0].len() - 20_000),
        };
        let result = compared(&approved, &amplified(&delivered, 0.15));
        assert_finds(&result, &[]);
        assert_eq!((&result["offset_samples"], &result["speed"]), (&offset.into(), &1.0.into()));
        ["level_difference_db", "loudness_difference_lu"]
            .iter()
            .for_each(|key| assert_near(number(&result[key]), 0.15, 0.03));
    }
}

#[test]
fn steady_and_short_and_looped_sounds_are_the_same_as_their_copies() {
    let looped = joined(&vec![music(2, HZ, 3.0013); 8]);
    for approved in [
        tones(HZ, &[(10.0, -20.0)]),
        stereo(noise(1, 480_000, 0.1)),
        music(1, HZ, 0.8),
        looped,
        vec![sine(HZ, 440.0, -20.0, 5.0)],
    ] {
        let result = compared(&approved, &joined(&[silence(0.3, approved.len()), approved.clone()]));
        assert_finds(&result, &[]);
        assert_near(number(&result["offset_s"]), 0.3, 0.003);
    }
}

#[test]
fn a_level_or_another_programme_is_different() {
    let approved = mix();
    assert_finds(&compared(&approved, &amplified(&approved, -0.25)), &["level is -0.25 dB off"]);
    assert_finds(&compared(&approved, &amplified(&approved, -30.0)), &["level is -30.00 dB off"]);
    assert_finds(
        &compared(&approved, &vec![approved[0].clone(), amplified(&approved, 0.3).remove(1)]),
        &["R is +0.30 dB off"],
    );
    assert_finds(
        &compared(&approved, &mixed(&music(2, HZ, 30.0), &talk(2, 30.0, -26.0, -70.0))),
        &["another programme"],
    );
    assert_finds(&compared(&approved, &tones(HZ, &[(30.0, SILENT)])), &["delivered file is silent"]);
    assert_finds(&compared(&tones(HZ, &[(5.0, -20.0)]), &stereo(sine(HZ, 440.0, -20.0, 5.0))), &["another programme"]);
    let with = |part: Audio| joined(&[between(HZ, &approved, 0.0, 12.0), part, between(HZ, &approved, 20.0, 30.0)]);
    let ducked = compared(&approved, &with(amplified(&between(HZ, &approved, 12.0, 20.0), -1.0)));
    assert_finds(&ducked, &["level differs by up to -1.0 dB"]);
    assert_near(number(&ducked["findings"][0]["start_s"]), 12.0, 0.5);
    assert_eq!(compared(&approved, &with(music(5, HZ, 8.0)))["findings"][0]["kind"], "differs");
}

#[test]
fn channels_that_are_swapped_inverted_or_missing_are_named() {
    let mut surround = [music(1, HZ, 12.0), music(2, HZ, 12.0), music(3, HZ, 12.0)].concat();
    surround[3] = sine(HZ, 50.0, -30.0, 12.0);
    let changed = |approved: &Audio, change: fn(&mut Audio)| {
        let mut delivered = joined(&[silence(0.21, approved.len()), approved.clone()]);
        change(&mut delivered);
        compared(approved, &delivered)
    };
    assert_finds(&changed(&surround, |it| it.swap(2, 3)), &["C and LFE are swapped"]);
    assert_finds(&changed(&surround, |it| it[4].iter_mut().for_each(|sample| *sample *= -1.0)), &["Ls is inverted"]);
    assert_finds(&changed(&surround, |it| it[3].fill(0.0)), &["LFE is missing"]);
    assert_finds(
        &changed(&surround, |it| it.truncate(2)),
        &["C is missing", "LFE is missing", "Ls is missing", "Rs is missing"],
    );
    let narrow = mixed(&talk(1, 12.0, -20.0, -70.0), &amplified(&music(1, HZ, 12.0), -20.0));
    assert_finds(&changed(&narrow, |it| it.swap(0, 1)), &["L and R are swapped"]);
    assert_finds(
        &changed(&narrow, |it| it.iter_mut().flatten().for_each(|sample| *sample *= -1.0)),
        &["L is inverted", "R is inverted"],
    );
    assert_finds(&changed(&talk(1, 12.0, -20.0, -70.0), |it| it.swap(0, 1)), &[]);
    assert_finds(&changed(&mix(), |it| it[1] = it[0].clone()), &["it is mono"]);
    let invert: fn(&mut Audio) = |it| it[1][490_080..730_080].iter_mut().for_each(|sample| *sample *= -1.0);
    let swap: fn(&mut Audio) = |it| (490_080..730_080).for_each(|at| (it[0][at], it[1][at]) = (it[1][at], it[0][at]));
    for (change, text) in [(invert, "R is inverted for"), (swap, "L and R are swapped for")] {
        let result = changed(&mix(), change);
        assert_finds(&result, &[text]);
        assert_near(number(&result["findings"][0]["start_s"]), 10.0, 0.3);
        assert_near(number(&result["findings"][0]["end_s"]), 15.0, 0.3);
    }
    assert_finds(&changed(&mix(), |it| it[1].rotate_right(48)), &["R is 1.0 ms late"]);
    assert_finds(&changed(&surround, |it| it[2].rotate_left(1920)), &["C is 40 ms early"]);
}

#[test]
fn dropouts_and_cuts_have_their_timecodes_in_both_files() {
    let (folder, approved) = (Folder::new(), mix());
    let part = |from, to| between(HZ, &approved, from, to);
    let mut delivered =
        joined(&[silence(2.0, 2), part(0.5, 10.0), part(10.04, 17.0), silence(0.5, 2), part(17.0, 29.0)]);
    delivered.iter_mut().for_each(|channel| channel[frames(HZ, 6.5)..frames(HZ, 6.7)].fill(0.0));
    delivered[1][frames(HZ, 25.96)..frames(HZ, 26.0)].fill(0.0);
    folder.write(MARKUP_NAME, Wav { chunks: vec![bext(36_000 * 48_000, None)], ..Wav::default() }.bytes(&approved));
    folder.add("d.wav", &delivered);
    let result = of_files(&folder, &format!("{MARKUP_NAME} d.wav --report r.html"));
    assert_finds(
        &result,
        &[
            "dropout of",
            "dropout of 20",
            "40 ms is cut out",
            "500 ms is put in",
            " ms in R",
            "1.00 s of sound is cut from the end",
        ],
    );
    for (finding, at) in result["findings"].as_array().unwrap().iter().zip([0.0, 5.0, 10.0, 17.0, 24.0, 29.0]) {
        assert_near(number(&finding["start_s"]), at, 0.03);
    }
    folder
        .run(&format!("compare {MARKUP_NAME} d.wav --fps 25"))
        .exits(1)
        .says("at 10:00:0")
        .says("(delivered 00:00:06:12)")
        .says("+1.5000 s");
    let page = String::from_utf8(folder.read("r.html")).unwrap();
    assert!(page.contains(ESCAPED_NAME) && page.matches("<svg").count() == 2 && page.contains("mark different"));
    assert_finds(&compared(&approved, &joined(&[part(0.0, 14.0), part(14.005, 30.0)])), &["5.0 ms is cut out"]);
    assert_finds(
        &compared(&approved, &joined(&[tones(HZ, &[(3.0, -18.0)]), approved.clone()])),
        &["3.00 s of sound is added at the start"],
    );
}

#[test]
fn the_shortest_delay_dropout_and_cut_of_the_manual_are_found() {
    let (approved, at) = (mix(), frames(HZ, 14.0));
    let mut delayed = approved.clone();
    // The first whole number of samples that is clear of 0.06 ms.
    delayed[1].rotate_right(4);
    assert_finds(&compared(&approved, &delayed), &["R is 0.08 ms late"]);
    let mut interrupted = approved.clone();
    interrupted.iter_mut().for_each(|channel| channel[at + 77..][..frames(HZ, 0.015)].fill(0.0));
    assert_finds(&compared(&approved, &interrupted), &["dropout of"]);
    let cut = joined(&[between(HZ, &approved, 0.0, 14.0), between(HZ, &approved, 14.001, 30.0)]);
    assert_finds(&compared(&approved, &cut), &["1.0 ms is cut out"]);
}

#[test]
fn a_cut_is_not_taken_for_a_jump_to_where_the_programme_repeats_itself() {
    let (theme, story) = (music(7, HZ, 8.0), mix());
    let part = |from, to| between(HZ, &story, from, to);
    let approved = joined(&[part(0.0, 6.0), theme.clone(), part(6.0, 18.0), theme.clone(), part(18.0, 30.0)]);
    for (from, to, text) in
        [(26.0, 28.0, "2.00 s is cut out"), (26.0, 34.0, "8.00 s is cut out"), (6.0, 10.0, "4.00 s is cut out")]
    {
        let result =
            compared(&approved, &joined(&[between(HZ, &approved, 0.0, from), between(HZ, &approved, to, 46.0)]));
        assert_finds(&result, &[text]);
        assert_near(number(&result["findings"][0]["start_s"]), from, 0.05);
    }
}

#[test]
fn a_pull_up_is_named_and_another_rate_alone_is_no_difference() {
    let (folder, approved) = (Folder::new(), mix());
    folder.add("a.wav", &approved);
    for (hz, name) in [
        (48_048, "0.100 % fast, a pull-up"),
        (47_952, "a pull-down"),
        (50_000, "24 frames run at 25"),
        (44_100, "48 kHz run at 44.1"),
    ] {
        folder.write("d.wav", Wav { hz, ..Wav::default() }.bytes(&approved));
        let result = of_files(&folder, "a.wav d.wav");
        assert_finds(&result, &[name]);
        assert_near(number(&result["drift_ppm"]), (f64::from(hz) / 48_000.0 - 1.0) * 1e6, 2.0);
    }
    folder.write("d.wav", Wav { hz: 48_002, ..Wav::default() }.bytes(&approved));
    folder.run("compare a.wav d.wav").exits(0).says("ppm fast");
    let doubled =
        approved.iter().map(|it| oracle::resampled(it, 0.5, 2)[..2 * it.len()].iter().map(|&it| it as f32).collect());
    folder.write("d.wav", Wav { hz: 96_000, ..Wav::default() }.bytes(&doubled.collect()));
    assert_finds(&of_files(&folder, "a.wav d.wav"), &[]);
}

#[test]
fn what_cannot_be_read_whole_is_an_error_that_names_its_file() {
    let folder = Folder::new();
    folder.add("a.wav", &music(1, HZ, 2.0));
    folder.write("cut.wav", &folder.read("a.wav")[..300_000]);
    folder.add("tiny.wav", &music(1, HZ, 0.001));
    folder.run("compare a.wav cut.wav").exits(2).says("cut.wav: ");
    folder.run("compare none.wav a.wav").exits(2).says("none.wav: ");
    folder.run("compare a.wav .").exits(2).says("folder");
    ["a.wav tiny.wav", "tiny.wav a.wav"]
        .iter()
        .for_each(|names| drop(folder.run(&format!("compare {names}")).exits(1)));
}

#[test]
#[ignore = "needs ffmpeg and EVENKEEL_CORPUS"]
fn real_copies_through_codecs_are_the_same_and_their_faults_show() {
    let (folder, music) = (Folder::new(), data("EVENKEEL_CORPUS").join("usr/share/games/wesnoth/1.16/data/core/music"));
    folder.add("speech.wav", &crate::meter::dialogue::real_mix().0);
    folder.ffmpeg(&format!("-t 40 -i {} -ar 48000 music.wav", music.join("frantic.ogg").display()));
    folder.ffmpeg("-i music.wav -ss 5 -i speech.wav -t 20 -filter_complex amerge,pan=5.1|c0=c0|c1=c1|c2=c2|c3=0.1*c2+0.1*c0|c4=0.3*c0-0.3*c1|c5=0.2*c3+0.1*c1 surround.wav");
    for approved in ["speech.wav", "music.wav", "surround.wav"] {
        let copy = |filters: &str, codec: &str| {
            folder.ffmpeg(&format!("-i {approved} -af adelay=730:all=1{filters} {codec}"));
            of_files(&folder, &format!("{approved} {}", codec.rsplit(' ').next().unwrap()))
        };
        let codecs = ["-b:a 192k d.m4a", "-b:a 384k d.ac3", "-ar 44100 -q:a 5 d.mp3", "-b:a 96k d.opus"];
        for codec in &codecs[..if approved == "surround.wav" { 2 } else { 4 }] {
            let result = copy("", codec);
            println!("{approved} {codec}: {} dB, {}", result["level_difference_db"], result["findings"]);
            assert_finds(&result, &[]);
            assert_near(number(&result["offset_s"]), 0.73, 0.006);
        }
        assert_finds(&copy(",volume=0.3dB", codecs[0]), &["level is +0."]);
        assert_finds(&copy(",aeval=val(ch)*not(between(t\\,10.73\\,10.93)):c=same", codecs[0]), &["dropout of"]);
    }
    for name in ["late.mkv", "late.mp4"] {
        folder.ffmpeg(&format!(
            "-f lavfi -i color=s=64x64:d=41 -itsoffset 0.5 -i music.wav -c:v mpeg4 -c:a aac -b:a 192k {name}"
        ));
        assert_near(number(&of_files(&folder, &format!("music.wav {name}"))["offset_from_picture_s"]), 0.5, 0.002);
    }
    folder.ffmpeg("-i music.wav -af pan=stereo|c0=c1|c1=c0 -b:a 192k d.m4a");
    assert_finds(&of_files(&folder, "music.wav d.m4a"), &["L and R are swapped"]);
    assert_finds(&of_files(&folder, "speech.wav d.m4a"), &["another programme"]);
}
