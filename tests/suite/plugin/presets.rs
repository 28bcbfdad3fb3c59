//! A preset sets the controls, and leaves the programme alone.

use super::daw::{Daw, For, Vst3, in_both, second};
use super::{change_settings, timeline};
use crate::support::HZ;
use crate::support::signal::music;
use serde_json::{Value, json};

fn another_programme(purpose: For) -> Vec<u8> {
    let mut daw = Vst3::load("a host");
    change_settings(&mut daw, json!({ "spec": "op-59", "anchor": [1000, 1010], "start_hour": 10 }));
    daw.set("Target", "-24");
    daw.start(false);
    daw.play(second(100.0), &music(2, HZ, 2.0));
    daw.start(false);
    daw.save(purpose)
}

#[test]
fn only_a_project_or_what_may_be_one_replaces_the_timeline() {
    for (saved, loaded, is_replaced) in [
        (For::Project, For::Preset, false),
        (For::Preset, For::Unsaid, false),
        (For::Unsaid, For::Unsaid, true),
        (For::Unsaid, For::Project, true),
    ] {
        let state = another_programme(saved);
        in_both(&[], |daw| {
            change_settings(daw, json!({ "anchor": [0, 10], "start_hour": 1 }));
            daw.start(false);
            daw.play(second(0.0), &music(1, HZ, 3.0));
            daw.start(false);
            daw.load(&state, loaded);
            assert_eq!(timeline(daw).span(), if is_replaced { 1000..1020 } else { 0..30 });
            let now: Value = serde_json::from_slice(&daw.save(For::Project)).unwrap();
            let settings: Value = serde_json::from_str(now["fields"]["settings"].as_str().unwrap()).unwrap();
            let programmes = json!([settings["anchor"]["start"], settings["start_hour"]]);
            assert_eq!(programmes, if is_replaced { json!([1000, 10]) } else { json!([0, 1]) });
            assert!(settings["spec"] == "op-59" && now["params"]["target"]["f32"].as_f64().unwrap().round() == -24.0);
        });
    }
}
