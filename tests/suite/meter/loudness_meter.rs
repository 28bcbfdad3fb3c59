//! `LoudnessMeter`, against the `ebur128` crate and arithmetic.

use crate::support::signal::{SILENT, amplified, excerpt, joined, music, sine, tones};
use crate::support::{Audio, HZ, assert_near, oracle};
use ebur128::{EbuR128, Mode};
use evenkeel::{Db, LoudnessMeter, Lu, Lufs, MeterError};

fn interleaved<S>(audio: &Audio, convert: impl Fn(f32) -> S) -> Vec<S> {
    (0..audio[0].len()).flat_map(|frame| audio.iter().map(move |channel| channel[frame])).map(convert).collect()
}

fn fed(audio: &Audio) -> LoudnessMeter {
    let mut meter = LoudnessMeter::new(audio.len(), HZ).unwrap();
    meter.add_planar(audio).unwrap();
    meter
}

#[test]
fn every_reading_agrees_with_ebur128_after_every_100_ms() {
    let audio = joined(&[music(1, HZ, 6.0), amplified(&music(2, HZ, 6.0), -14.0), music(3, HZ, 3.0)]);
    let mut ours = LoudnessMeter::new(2, HZ).unwrap();
    let mut theirs = EbuR128::new(2, HZ, Mode::I | Mode::S | Mode::SAMPLE_PEAK).unwrap();
    for (cells, block) in (1..).zip(interleaved(&audio, |sample| sample).chunks(2 * 4800)) {
        ours.add_interleaved(block).unwrap();
        theirs.add_frames_f32(block).unwrap();
        assert_eq!([ours.momentary(), ours.integrated(), ours.max_momentary()].map(|it| it.is_some()), [cells >= 4; 3]);
        assert_eq!(
            [ours.short_term().is_some(), ours.max_short_term().is_some(), ours.range().is_some()],
            [cells >= 30; 3]
        );
        if cells >= 4 {
            assert_near(ours.momentary().unwrap().0, theirs.loudness_momentary().unwrap(), 1e-4);
            assert_near(ours.integrated().unwrap().0, theirs.loudness_global().unwrap(), 1e-4);
            assert_near(ours.readings().integrated.unwrap().threshold.0, theirs.relative_threshold().unwrap(), 1e-4);
        }
        if cells >= 30 {
            assert_near(ours.short_term().unwrap().0, theirs.loudness_shortterm().unwrap(), 1e-4);
        }
        if cells >= 30 && cells % 10 == 0 {
            assert_near(ours.range().unwrap().0, oracle::range(HZ, &excerpt(&audio, 0..cells * 4800)), 0.02);
        }
        for channel in 0..2 {
            let expected = 20.0 * theirs.sample_peak(channel).unwrap().log10();
            assert_near(ours.channel_sample_peak(channel as usize).unwrap().0, expected, 1e-5);
        }
    }
    assert_eq!(ours.seconds(), 15.0);
}

#[test]
fn every_type_and_arrangement_of_the_same_samples_reads_the_same() {
    for channels in [1, 2, 6] {
        let rounded = |channel: &Vec<f32>| Vec::from_iter(channel.iter().map(|it| (it * 32_768.0).round() / 32_768.0));
        let audio: Audio =
            (0..3).flat_map(|seed| music(seed, HZ, 3.33)).take(channels).map(|it| rounded(&it)).collect();
        let expected = fed(&audio).finish();
        assert_near(expected.loudness().unwrap().0, oracle::integrated(HZ, &audio), 1e-4);
        fn check<S: evenkeel::Sample>(audio: &Audio, expected: evenkeel::Readings, convert: fn(f32) -> S) {
            let mut meter = LoudnessMeter::new(audio.len(), HZ).unwrap();
            for block in interleaved(audio, convert).chunks(777 * audio.len()) {
                meter.add_interleaved(block).unwrap();
                meter.readings();
            }
            assert_eq!(meter.finish(), expected);
            meter.reset();
            let planes =
                Vec::from_iter(audio.iter().map(|channel| Vec::from_iter(channel.iter().copied().map(convert))));
            meter.add_planar(&planes).unwrap();
            assert_eq!(meter.finish(), expected);
        }
        check(&audio, expected, |sample| (sample * 32_768.0) as i16);
        check(&audio, expected, |sample| (sample * 2_147_483_648.0) as i32);
        check(&audio, expected, |sample| sample);
        check(&audio, expected, f64::from);
    }
}

#[test]
fn maxima_come_with_their_times() {
    let mut audio = tones(HZ, &[(2.0, -40.0), (3.0, -20.0), (2.0, SILENT), (0.4, -15.0), (1.0, SILENT)]);
    audio[1][6 * 48_000 + 1200] = 0.5;
    let (meter, readings) = (fed(&audio), fed(&audio).finish());
    assert_near(meter.max_momentary().unwrap().0, -15.0, 0.02);
    assert_near(meter.max_short_term().unwrap().0, -20.0, 0.02);
    assert_near(readings.max_momentary.unwrap().seconds, 7.45, 0.051);
    assert_near(readings.max_short_term.unwrap().seconds, 5.05, 0.051);
    assert_near(readings.true_peak.unwrap().seconds, 6.025, 1e-4);
    assert_near(meter.channel_true_peak(0).unwrap().0, -15.0, 0.02);
    assert_near(meter.channel_true_peak(1).unwrap().0, -6.02, 0.01);
    assert_eq!((meter.momentary(), meter.channel_true_peak(2)), (None, None));
}

#[test]
fn the_end_of_a_block_is_not_taken_for_the_end_of_the_programme() {
    let rising = Vec::from_iter((0..4800).map(|n| 0.5 * (n as f32 / 2400.0).min(1.0)));
    let meter = fed(&vec![rising.clone()]);
    assert_near(meter.true_peak().unwrap().0, -6.02, 0.01);
    // A step down to silence rings.
    assert_near(meter.finish().true_peak_level().unwrap().0, oracle::oversampled_peak(&rising, 16), 0.05);
}

#[test]
fn an_album_is_gated_as_one() {
    let tracks = [music(1, HZ, 5.0), amplified(&music(2, HZ, 5.0), -6.0), amplified(&music(3, HZ, 5.0), -25.0)];
    let theirs = tracks.each_ref().map(|audio| {
        let mut meter = EbuR128::new(2, HZ, Mode::I).unwrap();
        meter.add_frames_f32(&interleaved(audio, |sample| sample)).unwrap();
        meter
    });
    let ours = LoudnessMeter::integrated_together(&tracks.each_ref().map(fed)).unwrap();
    assert_near(ours.0, EbuR128::loudness_global_multiple(theirs.iter()).unwrap(), 1e-4);
}

#[test]
fn bad_blocks_are_refused_whole_and_bad_samples_are_counted() {
    assert!(matches!(LoudnessMeter::new(0, HZ), Err(MeterError::Layout(_))));
    assert!(matches!(LoudnessMeter::new(2, 0), Err(MeterError::Rate(_))));
    let mut meter = LoudnessMeter::new(2, HZ).unwrap();
    assert_eq!(meter.add_interleaved(&[1i16; 3]), Err(MeterError::PartialFrame { samples: 3, channels: 2 }));
    assert_eq!(meter.add_planar(&[[1i16]]), Err(MeterError::ChannelCount { expected: 2, found: 1 }));
    assert_eq!(meter.add_planar(&[vec![1i16], vec![]]), Err(MeterError::UnequalChannels));
    meter.add_interleaved(&[f64::NAN, f64::INFINITY]).unwrap();
    assert_eq!((meter.invalid_samples(), meter.finish()), (2, Default::default()));
}

#[test]
fn a_layout_sets_the_weights() {
    let mut meter = LoudnessMeter::with_layout("dual-mono".parse().unwrap(), HZ).unwrap();
    meter.add_planar(&[sine(HZ, 1000.0, -23.0, 1.0)]).unwrap();
    assert_near(meter.integrated().unwrap().0, -23.0, 0.01);
}

#[test]
fn quantities_print_with_their_units() {
    let text = format!("{}|{:+.2}|{:>8}|{}", Lufs(-22.96), Db(1.0), Lu(3.0), Db(-0.04));
    assert_eq!(text, "-23.0 LUFS|+1.00 dB|  3.0 LU|0.0 dB");
}

#[test]
fn neither_audio_nor_a_reading_allocates() {
    let (samples, mut meter) = (interleaved(&music(1, HZ, 4.0), f64::from), LoudnessMeter::new(2, HZ).unwrap());
    let calls = crate::support::heap::calls_during(|| {
        for block in samples.chunks(1000) {
            meter.add_interleaved(block).unwrap();
            meter.add_planar(&[[0i16; 7]; 2]).unwrap();
            std::hint::black_box((meter.readings(), meter.momentary(), meter.range(), meter.channel_true_peak(1)));
        }
        std::hint::black_box(meter.finish());
        meter.reset();
    });
    assert_eq!(calls, 0);
}
