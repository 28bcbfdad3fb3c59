//! `evenkeel normalize` against limits on max S, max M and range, with its curve, stems and report.

use super::wav::Wav;
use super::{ESCAPED_NAME, Folder, MARKUP_NAME, number};
use crate::support::signal::{
    amplified, at_loudness, between, frames, joined, mixed, music, noise, spot, stereo, talk,
};
use crate::support::{Audio, HZ, assert_near, data, oracle};

/// The gain in dB over a stretch of time.
pub fn gain(input: &Audio, output: &Audio, from: f64, to: f64) -> f64 {
    let energy = |audio| between(HZ, audio, from, to).iter().flatten().map(|&it| f64::from(it).powi(2)).sum::<f64>();
    10.0 * (energy(output) / energy(input)).log10()
}

/// The lowest and highest gain of any 50 ms within these stretches.
fn extremes(input: &Audio, output: &Audio, stretches: &[(f64, f64)]) -> (f64, f64) {
    let starts = stretches
        .iter()
        .flat_map(|&(from, to)| (0..((to - from) * 20.0) as u32).map(move |step| from + f64::from(step) / 20.0));
    starts
        .map(|start| gain(input, output, start, start + 0.05))
        .fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)))
}

#[test]
fn a_sting_is_ridden_and_the_speech_around_it_keeps_one_gain() {
    let folder = Folder::new();
    for (at, over) in [(13.03, 10.0), (26.0, 9.0), (0.0, 12.0), (9.0, 22.0)] {
        let input = spot(at, over);
        folder.add("spot.wav", &input);
        let done = folder.run("normalize spot.wav -o out.wav --spec ebu-r128-s1 --force --json").exits(0).file();
        let output = folder.audio("out.wav");
        assert_near(oracle::integrated(HZ, &output), -23.0, 0.05);
        assert!((-18.25..=-18.0).contains(&oracle::loudest(HZ, &output, 3000)));
        let (low, high) = extremes(&input, &output, &[(0.0, at - 0.4), (at + 4.4, 30.0)]);
        assert!(high - low < 0.01 && (low - number(&done["gain_db"])).abs() < 0.01, "{low} to {high}");
        let (low, high) = extremes(&input, &output, &[(at + 0.2, at + 3.8)]);
        assert!(high - low < 0.5, "the sting keeps its own dynamics: {low} to {high}");
        let steps = (0..2998)
            .map(|n| f64::from(n) / 100.0)
            .map(|t| gain(&input, &output, t, t + 0.01) - gain(&input, &output, t + 0.01, t + 0.02));
        assert!(steps.map(f64::abs).fold(0.0, f64::max) < 0.07 * over);
        let passages = done["passages"].as_array().unwrap();
        assert!(passages.len() == 1 && passages[0]["reason"] == "max_short_term", "{passages:?}");
        assert_near(number(&done["before"]["max_short_term_lufs"]), oracle::loudest(HZ, &input, 3000), 0.05);
        folder.run("check out.wav --spec ebu-r128-s1").exits(0);
    }
}

#[test]
fn room_tone_is_not_taken_for_the_body_of_a_spot() {
    let folder = Folder::new();
    folder.add(
        "in.wav",
        &joined(&[at_loudness(HZ, &stereo(noise(1, frames(HZ, 24.0), 0.1)), -45.0), talk(1, 6.0, -20.0, -45.0)]),
    );
    assert_eq!(
        folder.run("normalize in.wav -o out.wav --spec ebu-r128-s1 --json").exits(0).file()["passages"],
        serde_json::json!([])
    );
}

#[test]
fn each_bang_is_ridden_for_max_m_and_what_lies_between_is_not() {
    let folder = Folder::new();
    let mut input = talk(1, 30.0, -23.0, -60.0);
    for (at, level) in [(5.02, -8.0), (9.0, -11.0), (20.55, -5.0)] {
        let bang =
            joined(&[vec![vec![0.0; frames(HZ, at)]; 2], at_loudness(HZ, &stereo(noise(7, 24_000, 0.5)), level)]);
        input = mixed(&input, &bang);
    }
    folder.add("in.wav", &input);
    folder.run("normalize in.wav -o out.wav --max-momentary -15").exits(0).says("for max M");
    let output = folder.audio("out.wav");
    assert!((-15.3..=-15.0).contains(&oracle::loudest(HZ, &output, 400)));
    assert_near(oracle::integrated(HZ, &output), -23.0, 0.05);
    let (low, high) = extremes(&input, &output, &[(0.0, 4.0), (6.5, 8.0), (10.5, 19.5), (22.0, 30.0)]);
    assert!(high - low < 0.01, "{low} to {high}");
    folder.run("normalize in.wav -o no.wav --max-momentary -24").exits(2).says("has to be above the target");
}

#[test]
fn range_compression_lifts_quiet_speech_and_not_the_noise_in_its_pauses() {
    let folder = Folder::new();
    for floor in [-66.0, -48.0] {
        let pause = at_loudness(HZ, &stereo(noise(9, frames(HZ, 1.0), 0.1)), floor);
        let scene = |(seed, level): (u64, f64)| {
            [talk(seed, 7.0, level, floor), pause.clone(), talk(seed + 9, 7.0, level, floor), pause.clone()]
        };
        let mut parts = Vec::from_iter((1..).zip([-18.0, -35.0, -22.0, -33.0]).flat_map(scene));
        parts.extend([vec![pause; 5], vec![talk(8, 8.0, -20.0, floor)]].concat());
        let input = joined(&parts);
        folder.add("in.wav", &input);
        let plain = -23.0 - oracle::integrated(HZ, &input);
        folder
            .run("normalize in.wav -o out.wav --max-lra 10 --force")
            .exits(0)
            .says("over a third of the loudness range");
        let output = folder.audio("out.wav");
        assert!(oracle::range(HZ, &input) > 17.0 && (9.6..=10.0).contains(&oracle::range(HZ, &output)));
        assert_near(oracle::integrated(HZ, &output), -23.0, 0.05);
        let pauses = Vec::from_iter((1..=8).map(|n| (f64::from(8 * n - 1), f64::from(8 * n))).chain([(64.0, 69.0)]));
        assert!(extremes(&input, &output, &pauses).1 <= plain + 3.0 && gain(&input, &output, 17.0, 22.0) > plain + 5.0);
    }
}

#[test]
fn a_costly_correction_draws_a_warning_and_a_cheap_one_does_not() {
    let folder = Folder::new();
    folder.add("in.wav", &music(1, HZ, 20.0));
    let warnings = |target: f64| {
        folder.run(&format!("normalize in.wav -o out.wav --force --json --target {target}")).exits(0).file()
    };
    assert_eq!(warnings(-12.0)["warnings"], serde_json::json!([]));
    let costly = warnings(-4.5);
    let plain = -4.5 - oracle::integrated(HZ, &folder.audio("in.wav"));
    assert_near(number(&costly["extra_drive_db"]), number(&costly["gain_db"]) - plain, 0.3);
    assert!(
        ["third of the loudness range", "extra drive"]
            .iter()
            .all(|words| costly["warnings"].to_string().contains(words)),
        "{}",
        costly["warnings"]
    );
}

#[test]
fn the_curve_file_is_the_gain_that_was_applied() {
    let (folder, input) = (Folder::new(), spot(13.0, 10.0));
    folder.add(MARKUP_NAME, &input);
    let normalize = |options: &str| folder.run(&format!("normalize {MARKUP_NAME} {options}"));
    normalize("-o out.wav --spec ebu-r128-s1 --curve curve.csv --report change.html")
        .exits(0)
        .says("Before  After")
        .says("for max S");
    let text = String::from_utf8(folder.read("curve.csv")).unwrap();
    let rows = Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.split(','))));
    assert_eq!((&rows[0][..], rows.len()), (&["time_s", "gain_db", "limiting_db", "timecode", "marker"][..], 302));
    let gains = Vec::from_iter(rows[1..].iter().map(|row| row[1].parse::<f64>().unwrap()));
    for (frame, (input, output)) in input[0].iter().zip(&folder.audio("out.wav")[0]).enumerate() {
        let (row, share) = (frame / 4800, (frame % 4800) as f64 / 4800.0);
        let factor = 10f64.powf((gains[row] + share * (gains[row + 1] - gains[row])) / 20.0);
        assert!((f64::from(*input) * factor - f64::from(*output)).abs() < 1e-5, "at frame {frame}");
    }
    let marked =
        Vec::from_iter(rows[1..].iter().filter(|row| !row[4].is_empty()).map(|row| row[0].parse::<f64>().unwrap()));
    assert!(marked.len() == 2 && (12.0..13.0).contains(&marked[0]) && (17.0..18.1).contains(&marked[1]), "{marked:?}");
    let page = String::from_utf8(folder.read("change.html")).unwrap();
    assert!(
        [ESCAPED_NAME, "mark fail", "mark pass", "Loudness before", "for max S"]
            .iter()
            .all(|words| page.contains(words))
    );
    normalize("-o other.wav --curve curve.csv").exits(2).says("--force");
    normalize("-o other.wav --curve out.wav --force").exits(2).says("has to end in .csv");
    normalize("-o other.wav --curve nowhere/curve.csv").exits(2).says("nowhere");
    assert!(!folder.path("other.wav").exists());
}

#[test]
fn stems_still_sum_to_the_mix_through_a_ride_and_the_limiter() {
    // Whole steps of 16 bits, so that the stems sum to the mix exactly at any depth.
    let rounded = |audio: Audio| {
        Vec::from_iter(audio.iter().map(|it| it.iter().map(|s| (s * 32_768.0).round() / 32_768.0).collect()))
    };
    let stems: [Audio; 2] =
        [rounded(amplified(&spot(9.0, 10.0), -6.0)), rounded(amplified(&music(4, HZ, 30.0), -14.0))];
    for wav in [Wav::default(), Wav::integer(24), Wav::integer(16)] {
        let folder = Folder::new();
        for (name, audio) in [("dx", &stems[0]), ("mx", &stems[1]), ("mix", &mixed(&stems[0], &stems[1]))] {
            folder.write(format!("{name}.wav"), wav.bytes(audio));
        }
        let options = "--target -16 --ceiling -8 --max-short-term -13 --stems dx.wav,mx.wav --json";
        let done = folder.run(&format!("normalize mix.wav -o out.wav {options}")).exits(0).file();
        assert!(number(&done["limiting_db"]) > 2.0 && number(&done["stem_residue_dbfs"]) < -120.0, "{done}");
        let sum = mixed(&folder.audio("out.dx.wav"), &folder.audio("out.mx.wav"));
        let mix = folder.audio("out.wav");
        assert!(
            gain(
                &mix,
                &mixed(&mix, &vec![sum[0].iter().map(|s| -s).collect(), sum[1].iter().map(|s| -s).collect()]),
                0.0,
                30.0
            ) < -110.0
        );
    }
}

#[test]
fn a_stem_that_does_not_fit_stops_everything_and_a_missing_one_is_noticed() {
    let (folder, mix) = (Folder::new(), music(1, HZ, 4.0));
    for (name, audio) in
        [("mix", &mix), ("half", &amplified(&mix, -6.0)), ("short", &between(HZ, &mix, 0.0, 3.0)), ("hot", &mix)]
    {
        folder.write(format!("{name}.wav"), Wav::integer(24).bytes(audio));
    }
    folder.write("slow.wav", Wav { hz: 44_100, ..Wav::default() }.bytes(&mix));
    let before = folder.names();
    for (stems, cause) in [
        ("half.wav,short.wav", "it lasts 3.000 s"),
        ("slow.wav", "44100 Hz"),
        ("no.wav", "is not there"),
        ("half.wav,half.wav", "twice"),
        ("mix.wav", "twice"),
    ] {
        folder.run(&format!("normalize mix.wav -o out.wav --stems {stems}")).exits(2).says(cause);
    }
    folder.run("normalize half.wav -o out.wav --target -9 --stems hot.wav").exits(2).says("would clip");
    assert_eq!(folder.names(), before);
    folder.run("normalize mix.wav -o fixed/ --stems half.wav").exits(0).says("differs from the mix");
    assert!(folder.path("fixed/half.wav").exists());
}

#[test]
fn an_album_keeps_one_gain_and_each_track_is_ridden_in_its_own_place() {
    let (folder, tracks) = (Folder::new(), [spot(20.0, 10.0), spot(3.0, 11.0)]);
    (1..).zip(&tracks).for_each(|(number, track)| folder.add(format!("in/{number}.wav"), track));
    let files = folder.run("normalize in -o out --album --spec ebu-r128-s1 --json").exits(0).files();
    for ((number, track), file) in (1..).zip(&tracks).zip(&files) {
        let output = folder.audio(&format!("out/{number}.wav"));
        assert!((-18.25..=-18.0).contains(&oracle::loudest(HZ, &output, 3000)));
        assert_near(gain(track, &output, 9.0, 18.0), self::number(&files[0]["gain_db"]), 0.001);
        assert_near(self::number(&file["passages"][0]["start_s"]), [20.0, 3.0][number - 1], 1.0);
    }
}

#[test]
#[ignore = "needs EVENKEEL_CORPUS"]
fn what_is_predicted_of_real_music_under_the_limiter_is_what_comes_out() {
    let (folder, music) = (Folder::new(), data("EVENKEEL_CORPUS").join("usr/share/games/wesnoth/1.16/data/core/music"));
    for piece in ["vengeful", "sad", "northerners", "victory2"] {
        // The bounds are the figures of docs/reference/conform.md, plus half of their last digit.
        for (target, bounds) in [(-23.0, [0.0015; 2]), (-13.0, [0.055, 0.095]), (-9.0, [0.055, 0.095])] {
            let spec = evenkeel::Spec::new(evenkeel::Lufs(target), evenkeel::Lu(0.1), evenkeel::Db(-1.0));
            let done = evenkeel::normalize(
                music.join(format!("{piece}.ogg")),
                folder.path(format!("{piece}{target}.wav")),
                &spec,
            )
            .unwrap();
            let [predicted, measured] =
                [done.correction.predicted, done.report.readings].map(crate::support::Numbers::from);
            let errors =
                [measured.integrated - predicted.integrated, measured.max_short_term - predicted.max_short_term];
            println!("{piece} at {target}: drive {}, errors {errors:.3?}", done.correction.drive);
            assert!(errors[0].abs() < bounds[0] && errors[1].abs() < bounds[1], "{piece} at {target}: {errors:?}");
        }
    }
}
