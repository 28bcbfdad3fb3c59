//! Speaker arrangements, and their weights in BS.1770-5.

use super::daw::vst3::Module;
use super::daw::{Daw, For, Vst3, second};
use super::{library, load, timeline};
use crate::cli::Folder;
use crate::support::signal::{SILENT, frames, sine};
use crate::support::{Audio, HZ, assert_near, fixture};
use clack_extensions::configurable_audio_ports::{AudioPortRequest, PluginConfigurableAudioPorts};
use clack_extensions::surround::{PluginSurround, SurroundConfig};
use evenkeel::meter::timeline::Side;
use std::env::consts::DLL_SUFFIX;
use vst3::Steinberg::Vst::SpeakerArr::*;

/// Each channel's weight as a letter: `s` for a side (1.41), `o` for the LFE, and `.` for 1.
fn weights(daw: &mut dyn Daw, channels: usize) -> String {
    let tone = sine(HZ, 997.0, 0.0, 0.3);
    let in_turn = |channel| {
        (0..channels).flat_map(|turn| if turn == channel { tone.clone() } else { sine(HZ, 1.0, SILENT, 0.3) }).collect()
    };
    let audio: Audio = (0..channels).map(in_turn).collect();
    assert!(daw.export(second(0.0), &audio) == audio && audio[0].len() == channels * frames(HZ, 0.3));
    let timeline = timeline(daw);
    let records = timeline.records(Side::Input);
    let letter = |channel: usize| {
        // A full-scale 997 Hz sine of weight 1 reads -3.01 LUFS.
        let weight = records[3 * channel + 1].power.loudness().map_or(0.0, |it| 10f64.powf((it.0 + 3.01) / 10.0));
        let (expected, letter) =
            [(0.0, 'o'), (1.0, '.'), (1.41, 's')].into_iter().find(|it| weight < it.0 + 0.2).unwrap();
        assert_near(weight, expected, 0.01);
        letter
    };
    (0..channels).map(letter).collect()
}

fn vst3_weights(daw: &mut Vst3, arrangement: u64) -> String {
    let channels = arrangement.count_ones();
    assert!(daw.arrange(arrangement, arrangement));
    assert_eq!(daw.buses(), [(arrangement, channels as i32); 2]);
    daw.start(true);
    weights(daw, channels as usize)
}

#[test]
fn every_vst3_arrangement_is_echoed_and_weighted_by_its_speakers() {
    for (arrangement, expected) in [
        (kMono, "."),
        (k30Cine, "..."),
        (k31Cine, "...o"),
        (k40Cine, "...."),
        (k40Music, "..ss"),
        (k50, "...ss"),
        (k51, "...oss"),
        (k60Cine, "...ss."),
        (k60Music, "....ss"),
        (k61Cine, "...oss."),
        (k70Music, ".....ss"),
        (k71Cine, "...oss.."),
        (k71Music, "...o..ss"),
        (k51_2, "...oss.."),
        (k71_2, "...o..ss.."),
        (k51_4, "...oss...."),
        (k71_4, "...o..ss...."),
        (k72_3, "...o..ss...o"),
        (k91_6, "...o....ss......"),
        (k91_6_W, "...o..ss......ss"),
    ] {
        assert_eq!(vst3_weights(&mut Vst3::load("a host"), arrangement), expected, "{arrangement:#x}");
    }
}

#[test]
fn what_is_not_speakers_or_too_wide_is_refused_and_the_output_follows_the_input() {
    let mut daw = Vst3::load("a host");
    for arrangement in [kEmpty, kAmbi1stOrderACN, k222] {
        assert!(!daw.arrange(arrangement, arrangement) && daw.buses() == [(kStereo, 2); 2]);
    }
    assert!(!daw.arrange(k51, kStereo) && daw.buses() == [(k51, 6); 2]);
}

#[test]
fn a_host_that_only_counts_channels_gets_the_order_of_a_wav_file() {
    for (host, mask, expected) in
        [("Ardour", 0xf, "..ss"), ("Mixbus", 0xff, "...o..ss"), ("a host", 0xfff, "...o..ss....")]
    {
        assert_eq!(vst3_weights(&mut Vst3::load(host), mask), expected);
    }
}

#[test]
fn channel_order_overrides_the_host_and_old_projects_keep_their_order() {
    for (settings, expected) in [
        (&[("Channel Order", "Film")][..], "...ss..o"),
        (&[("Channel Order", "WAV")], "...o..ss"),
        (&[("Force Order", "On")], "...oss.."),
    ] {
        let mut daw = Vst3::load("a host");
        settings.iter().for_each(|(name, text)| daw.set(name, text));
        assert_eq!(vst3_weights(&mut daw, k71Music), expected);
    }
    let mut old: serde_json::Value = serde_json::from_slice(&std::fs::read(fixture("state-v1.json")).unwrap()).unwrap();
    old["fields"].as_object_mut().unwrap().remove("timeline");
    for (order, expected) in [("smpte", "...oss.."), ("wav", "...o..ss")] {
        old["params"] = serde_json::json!({ "channel_order": { "string": order } });
        let mut daw = Vst3::load("a host");
        daw.load(old.to_string().as_bytes(), For::Unsaid);
        assert_eq!(vst3_weights(&mut daw, k71Music), expected);
    }
}

#[test]
fn clap_weights_by_the_channel_map_that_the_host_pushes() {
    for (map, expected) in [
        (&[0, 2, 1, 4, 5, 3][..], "...sso"),
        (&[0, 1, 2, 3, 4, 5, 9, 10], "...o..ss"),
        (&[0, 1, 2, 8], "...."),
        (&[0, 1, 2, 3, 9, 10, 4, 5, 6, 7, 12, 14, 18, 19, 15, 17], "...oss.........."),
    ] {
        let mut daw = load(&[]);
        let (ports, surround) =
            (daw.extension::<PluginConfigurableAudioPorts>().unwrap(), daw.extension::<PluginSurround>().unwrap());
        let requests = [true, false].map(|is_input| AudioPortRequest::new(is_input, 0, SurroundConfig::from_raw(map)));
        assert!(ports.apply_configuration(&mut daw.instance.inactive_plugin_handle().unwrap(), &requests));
        let mut buffer = [0; 16];
        assert_eq!(surround.get_channel_map(&daw.instance.plugin_handle(), false, 0, &mut buffer).as_raw(), map);
        daw.activate_as_configured(HZ.into(), map.len(), 512, true).unwrap();
        assert_eq!(weights(&mut daw, map.len()), expected);
    }
}

#[test]
fn the_surround_bundle_has_a_class_for_each_default_layout() {
    let id = |text: &[u8; 16]| {
        let [a, b, c, d] = std::array::from_fn(|index| u32::from_be_bytes(text.as_chunks().0[index]));
        vst3::uid(a, b, c, d)
    };
    assert_eq!(Module::load(&library()).classes(), [(id(b"EvenkeelLoudness"), "Evenkeel".into())]);
    let folder = Folder::new();
    let copy = folder.path(format!("EvenkeelSurround{DLL_SUFFIX}"));
    std::fs::copy(library(), &copy).unwrap();
    let module = Module::load(&copy);
    let classes = [
        (b"EvenkeelSurr5.10", "Evenkeel 5.1", k51, "...oss"),
        (b"EvenkeelSurr7.10", "Evenkeel 7.1", k71Music, "...o..ss"),
        (b"EvenkeelSurr7.14", "Evenkeel 7.1.4", k71_4, "...o..ss...."),
    ];
    assert_eq!(module.classes(), classes.map(|class| (id(class.0), class.1.into())));
    for (index, (_, _, arrangement, expected)) in classes.into_iter().enumerate() {
        let mut daw = module.create(index, "a host", false);
        assert_eq!(daw.buses()[0].0, arrangement);
        daw.start(true);
        assert_eq!(weights(&mut daw, expected.len()), expected);
    }
}
