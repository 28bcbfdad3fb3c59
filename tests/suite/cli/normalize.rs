//! `evenkeel normalize`.

use super::wav::{self, Wav, bext, chunk};
use super::{Folder, number};
use crate::support::signal::{SILENT, amplified, at_loudness, burst, joined, music, sine, tones};
use crate::support::{Audio, HZ, assert_near, oracle};

/// Music with a short peak 20 dB above its loudness every half second.
fn peaky(seconds: f64) -> Audio {
    let mut audio = music(2, HZ, seconds);
    for at in (1000..audio[0].len() - 1000).step_by(24_000) {
        audio[0][at..].iter_mut().zip(burst(0.11, 0.7, 0.0, 200, 99)).for_each(|(sum, sample)| *sum += sample);
    }
    audio
}

#[test]
fn quiet_sound_after_silence_gets_one_constant_gain() {
    let folder = Folder::new();
    let input = joined(&[tones(HZ, &[(3.0, SILENT)]), at_loudness(HZ, &music(1, HZ, 8.0), -50.0)]);
    folder.add("in.wav", &input);
    let gain = number(&folder.run("normalize in.wav -o out.wav --json").exits(0).file()["gain_db"]);
    let output = folder.audio("out.wav");
    assert_near(oracle::integrated(HZ, &output), -23.0, 0.02);
    assert!(output == amplified(&input, gain));
}

#[test]
fn a_2_s_clip_normalises_and_what_has_no_loudness_is_left_as_it_is() {
    let folder = Folder::new();
    folder.add("in.wav", &music(1, HZ, 2.0));
    for target in ["--target -16", "--target=-16"] {
        folder.run(&format!("normalize in.wav -o out.wav --force {target}")).exits(0);
        assert_near(oracle::integrated(HZ, &folder.audio("out.wav")), -16.0, 0.02);
    }
    for clip in [music(1, HZ, 0.3), tones(HZ, &[(2.0, SILENT)])] {
        folder.write("in.wav", Wav::integer(16).bytes(&clip));
        folder.run("normalize in.wav -o out.wav --force").exits(1).says("no loudness").says("no gain was applied");
        assert!(folder.audio("out.wav") == folder.audio("in.wav"));
    }
}

#[test]
fn the_limiter_comes_in_only_when_needed_and_the_target_is_still_met() {
    let folder = Folder::new();
    folder.write("in.wav", Wav::integer(16).bytes(&peaky(8.0)));
    assert_eq!(folder.run("normalize in.wav -o plain.wav --target -30 --json").exits(0).file()["limiting_db"], 0.0);
    for target in [-16.0, -9.0] {
        folder
            .run(&format!("normalize in.wav -o out.flac --force --target {target} --ceiling -2"))
            .exits(0)
            .says("limiter up to");
        let output = folder.audio("out.flac");
        assert_near(oracle::integrated(HZ, &output), target, 0.1);
        assert!(oracle::oversampled_peak(&output[0], 16) <= -1.95 && output[0].len() == 8 * 48_000);
    }
    let stopped = folder
        .run("normalize in.wav -o stopped.wav --target -9 --no-limit --json")
        .exits(1)
        .says("--no-limit stops")
        .file();
    assert!((-1.02..=-1.0).contains(&number(&stopped["true_peak_dbtp"])) && stopped["limiting_db"] == 0.0);
    folder.run("normalize in.wav -o never.wav --target 0 --ceiling -12").exits(1).says("under the target");
}

#[test]
fn compression_is_solved_to_meet_the_range() {
    let folder = Folder::new();
    folder.add("in.wav", &joined(&[-12.0, 0.0, -6.0, 3.0].map(|gain| amplified(&music(3, HZ, 12.0), gain))));
    assert!(oracle::range(HZ, &folder.audio("in.wav")) > 15.0);
    folder.run("normalize in.wav -o out.wav --max-lra 10").exits(0).says("compression");
    let output = folder.audio("out.wav");
    assert!((9.5..=10.0).contains(&oracle::range(HZ, &output)));
    assert_near(oracle::integrated(HZ, &output), -23.0, 0.1);
    folder.run("normalize in.wav -o flat.wav --max-lra 1").exits(1).says("narrows it no further");
}

#[test]
fn format_and_metadata_are_kept_and_bext_loudness_is_renewed() {
    let folder = Folder::new();
    let chunks = vec![bext(12_345, Some([-1000; 5])), chunk(b"iXML", b"<BWFXML/>"), chunk(b"cue ", &[0; 4])];
    let audio: Audio = (0..6).map(|c| sine(44_100, 200.0 + f64::from(c) * 100.0, -20.0, 4.0)).collect();
    folder.write("in.wav", Wav { hz: 44_100, mask: Some(0x3f), chunks, ..Wav::integer(24) }.bytes(&audio));
    folder.run("normalize in.wav -o out.wav --spec op-59").exits(0);
    folder.run("normalize in.wav -o via.flac").exits(0);
    folder.run("normalize via.flac -o back.wav").exits(0);
    let input = folder.read("in.wav");
    for output in [folder.read("out.wav"), folder.read("back.wav")] {
        [b"fmt ", b"iXML", b"cue "]
            .into_iter()
            .for_each(|id| assert_eq!(wav::content(&output, id), wav::content(&input, id)));
        let [old, new] = [&input, &output].map(|file| wav::content(file, b"bext"));
        assert_eq!((&old[..412], &old[422..]), (&new[..412], &new[422..]));
        assert_eq!(wav::content(&output, b"data").len(), wav::content(&input, b"data").len());
    }
    assert_near(wav::bext_loudness(&folder.read("out.wav"))[0], -24.0, 0.011);
}

#[test]
fn integer_output_has_triangular_dither() {
    let folder = Folder::new();
    folder.write("in.wav", Wav::integer(16).bytes(&music(1, HZ, 4.0)));
    let gain = number(&folder.run("normalize in.wav -o out.wav --target -40 --json").exits(0).file()["gain_db"]);
    let (exact, written) = (amplified(&folder.audio("in.wav"), gain), folder.audio("out.wav"));
    let errors = exact[0].iter().zip(&written[0]).map(|(a, b)| (f64::from(a - b) * 32_768.0).powi(2));
    // Rounding alone leaves 1/12 of a step squared, and the dither adds 1/6.
    assert_near(errors.sum::<f64>() / exact[0].len() as f64, 0.25, 0.01);
}

#[test]
fn nothing_is_overwritten_without_force() {
    let folder = Folder::new();
    folder.add("in.wav", &music(1, HZ, 2.0));
    let before = folder.read("in.wav");
    for command in ["normalize", "level"] {
        folder.run(&format!("{command} in.wav -o in.wav")).exits(2).says("--force");
        folder.run(&format!("{command} in.wav -o out.mp3")).exits(2).says(".wav or .flac");
    }
    assert!(folder.read("in.wav") == before && folder.names() == ["in.wav"]);
    folder.run("normalize in.wav -o in.wav --force --target -30").exits(0);
    assert_near(oracle::integrated(HZ, &folder.audio("in.wav")), -30.0, 0.02);
}

#[test]
fn one_command_fixes_a_folder() {
    let folder = Folder::new();
    folder.add("in/a.wav", &amplified(&music(1, HZ, 4.0), 8.0));
    folder.add("in/reel/b.wav", &amplified(&peaky(4.0), -9.0));
    folder.run("check in --spec apple-podcasts").exits(1);
    folder.run("normalize in -o fixed --spec apple-podcasts").exits(0);
    folder.run("check fixed --spec apple-podcasts").exits(0).says("2 of 2 files pass");
}

#[test]
fn helm_can_be_the_basis() {
    let folder = Folder::new();
    folder.add("promo.wav", &tones(HZ, &[(30.0, -35.0), (5.0, -20.0)]));
    assert_near(
        number(&folder.run("normalize promo.wav -o out.wav --model helm --json").exits(0).file()["gain_db"]),
        -2.87,
        0.05,
    );
}

#[test]
fn from_tags_follows_the_playback_chain() {
    let folder = Folder::new();
    for (name, level) in [("a", -20.0), ("b", -26.0)] {
        folder.add("in.wav", &tones(HZ, &[(5.0, level)]));
        folder.run(&format!("normalize in.wav -o {name}.flac --target {level}")).exits(0);
    }
    let gain = |arguments: &str| {
        number(
            &folder.run(&format!("normalize --from-tags -o out.wav --force --json {arguments}")).exits(0).file()["gain_db"],
        )
    };
    assert_eq!(gain("b.flac"), 0.0);
    folder.run("tag --album a.flac b.flac").exits(0);
    assert_near(gain("b.flac"), 15.0, 0.02);
    assert_near(gain("b.flac --spec line-out"), -5.0, 0.02);
    assert_near(gain("b.flac --album"), -11.0 - 10.0 * ((0.01 + 10f64.powf(-2.6)) / 2.0).log10(), 0.02);
    folder.add("surround.wav", &vec![sine(HZ, 1000.0, -6.0, 2.0); 6]);
    assert_eq!(gain("surround.wav"), 12.0);
    assert!(number(&folder.measure("out.wav")["true_peak_dbtp"]) <= -1.0);
}

#[test]
#[ignore = "needs EVENKEEL_CORPUS"]
fn real_speech_is_the_anchor_of_a_dialogue_spec_and_normalises_from_minus_50() {
    let (folder, (mix, spoken)) = (Folder::new(), crate::meter::dialogue::real_mix());
    folder.add("mix.wav", &amplified(&mix, -5.0));
    folder.run("check mix.wav --spec netflix").exits(1).says("not by Dolby Dialogue Intelligence");
    assert_near(
        number(&folder.run("normalize mix.wav -o out.wav --spec netflix --json").exits(0).file()["gain_db"]),
        5.0,
        1.0,
    );
    folder.run("check out.wav --spec netflix").exits(0).says("pass  Dialogue loudness");

    let speech =
        joined(&[tones(HZ, &[(3.0, SILENT)]), amplified(&crate::support::signal::excerpt(&mix, spoken), -23.0)]);
    folder.add("quiet.wav", &speech);
    let gain = number(&folder.run("normalize quiet.wav -o loud.wav --json").exits(0).file()["gain_db"]);
    assert_near(gain, 27.0, 0.1);
    assert!(folder.audio("loud.wav") == amplified(&speech, gain));
}
