//! The VST3's editor in a host's window. These run under Xvfb.

use super::daw::vst3::{Module, View};
use super::daw::{At, Call, Daw, For, Vst3, second};
use crate::support::signal::{amplified, music};
use crate::support::{HZ, assert_near, oracle};
use std::sync::Mutex;
use std::time::Duration;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::*;
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

/// Places in the editor at its first size, in points.
const FIXED: [f32; 2] = [998.0, 90.0];
const TARGET_FIELD: [f32; 2] = [1045.0, 126.0];
const COMPACT: [f32; 2] = [1080.0, 22.0];
const RESET: [f32; 2] = [938.0, 22.0];
const MONITOR_TAB: [f32; 2] = [715.0, 301.0];
const TONE: [f32; 2] = [660.0, 350.0];

const SPACE: u8 = 65;

/// A host's window in the top left corner of the screen.
struct Window {
    view: Option<View>,
    x: RustConnection,
    id: u32,
}

impl Window {
    /// `dpi` is the desktop's setting, and `scale` the host's.
    fn open(daw: &Vst3, dpi: Option<u32>, scale: Option<f32>) -> Window {
        let (x, screen) = x11rb::connect(None).unwrap();
        let (id, root) = (x.generate_id().unwrap(), x.setup().roots[screen].root);
        let resources = dpi.map(|dpi| format!("Xft.dpi:\t{dpi}\n")).unwrap_or_default();
        let (name, kind) = (AtomEnum::RESOURCE_MANAGER, AtomEnum::STRING);
        x.change_property8(PropMode::REPLACE, root, name, kind, resources.as_bytes()).unwrap().check().unwrap();
        let view = daw.view(scale);
        let ([width, height], keys) = (view.size(), CreateWindowAux::new().event_mask(EventMask::KEY_PRESS));
        x.create_window(0, id, root, 0, 0, width as u16, height as u16, 0, WindowClass::INPUT_OUTPUT, 0, &keys)
            .unwrap();
        x.map_window(id).unwrap().check().unwrap();
        view.attach(id);
        Window { view: Some(view), x, id }
    }

    fn view(&self) -> &View {
        self.view.as_ref().unwrap()
    }

    fn editor_size(&self) -> [u32; 2] {
        let child = self.x.query_tree(self.id).unwrap().reply().unwrap().children[0];
        let geometry = self.x.get_geometry(child).unwrap().reply().unwrap();
        [geometry.width.into(), geometry.height.into()]
    }

    /// Serves the plugin and follows its size until `done`, for half a minute at most.
    #[track_caller]
    fn wait(&self, daw: &Vst3, mut done: impl FnMut() -> bool) {
        assert!((0..1500).any(|_| {
            std::thread::sleep(Duration::from_millis(20));
            daw.idle();
            let [width, height] = self.view().size();
            self.x
                .configure_window(self.id, &ConfigureWindowAux::new().width(width).height(height))
                .unwrap()
                .check()
                .unwrap();
            done()
        }));
    }

    /// Whether the gain stage's card reaches to its place in the bottom right corner, and no further.
    fn is_whole(&self, scale: f32) -> bool {
        let [width, height] = self.view().size();
        let is_card = |from_right: f32, from_bottom: f32| {
            let [x, y] = [width as f32 - from_right * scale, height as f32 - from_bottom * scale];
            let image = self.x.get_image(ImageFormat::Z_PIXMAP, self.id, x as i16, y as i16, 1, 1, !0).unwrap().reply();
            image.is_ok_and(|image| image.data[..3] == [36, 28, 23])
        };
        self.editor_size() == [width, height]
            && is_card(11.0, 60.0)
            && is_card(233.0, 60.0)
            && !is_card(5.0, 60.0)
            && !is_card(240.0, 60.0)
    }

    fn keys(&self) -> Vec<u8> {
        let events = std::iter::from_fn(|| self.x.poll_for_event().unwrap());
        events.filter_map(|event| if let Event::KeyPress(key) = event { Some(key.detail) } else { None }).collect()
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        self.view = None;
        let _ = self
            .x
            .delete_property(self.x.setup().roots[0].root, AtomEnum::RESOURCE_MANAGER.into())
            .map(|it| it.check());
    }
}

fn user(gesture: &str) {
    assert!(std::process::Command::new("xdotool").args(gesture.split(' ')).status().unwrap().success());
}

fn click([x, y]: [f32; 2], scale: f32) {
    let [x, y] = [x, y].map(|points| (points * scale) as i32);
    user(&format!("mousemove {} {y} sleep 0.5 mousemove {x} {y} sleep 0.5 click 1 sleep 0.5", x - 2));
}

#[test]
#[ignore = "needs a display and xdotool"]
fn the_editor_is_whole_at_any_scale_and_its_edits_need_no_echo() {
    let input = amplified(&music(1, HZ, 1.0), 30.0);
    for (dpi, host_scale, scale) in
        [(None, None, 1.0), (Some(144), None, 1.5), (None, Some(2.0), 2.0), (Some(192), Some(1.5), 1.5)]
    {
        let mut daw = Vst3::load("a host");
        daw.start(false);
        let window = Window::open(&daw, dpi, host_scale);
        assert_eq!(window.view().size(), [1120.0, 700.0].map(|points| (points * scale) as u32));
        window.wait(&daw, || window.is_whole(scale));
        click(FIXED, scale);
        window.wait(&daw, || daw.calls().len() >= 4);
        let mode = daw.id("Mode");
        assert_eq!(daw.calls(), [Call::Begin(mode), Call::Edit(mode, 0.5), Call::End(mode), Call::Restart(8)]);
        assert!(daw.export(second(0.0), &input).iter().flatten().all(|sample| sample.abs() < 0.892));
    }
}

#[test]
#[ignore = "needs a display"]
fn an_open_editor_follows_the_hosts_scale() {
    let daw = Vst3::load("a host");
    let window = Window::open(&daw, None, None);
    window.wait(&daw, || window.is_whole(1.0));
    window.view().set_scale(2.0);
    window.wait(&daw, || window.view().size() == [2240, 1400] && window.is_whole(2.0));
    drop(window);
    assert_eq!(daw.view(None).size(), [1120, 700]);
}

#[test]
#[ignore = "needs a display and xdotool"]
fn keys_go_to_the_host_except_while_a_value_is_typed() {
    let daw = Vst3::load("a host");
    let window = Window::open(&daw, None, None);
    window.wait(&daw, || window.is_whole(1.0));
    click(TARGET_FIELD, 1.0);
    user("key --delay 100 minus 1 6 space Return sleep 0.5");
    window.wait(&daw, || daw.shown("Target") == "-16.0");
    // Keys that come hard on the click are the field's too.
    for level in 1..=8 {
        user(&format!("sleep 0.6 click --delay 0 1 key --delay 0 minus 2 {level} space Return"));
        window.wait(&daw, || daw.shown("Target") == format!("-2{level}.0"));
    }
    user("sleep 0.5 key space");
    let mut keys = Vec::new();
    window.wait(&daw, || {
        keys.extend(window.keys());
        !keys.is_empty()
    });
    assert_eq!(keys, [SPACE]);
}

#[test]
#[ignore = "needs a display and xdotool"]
fn a_reset_marks_the_project_as_changed_and_a_hidden_window_stops_the_generator() {
    let mut daw = Vst3::load("a host");
    daw.start(false);
    let window = Window::open(&daw, None, None);
    window.wait(&daw, || window.is_whole(1.0));
    [MONITOR_TAB, TONE, RESET].into_iter().for_each(|place| click(place, 1.0));
    window.wait(&daw, || !daw.calls().is_empty());
    assert_eq!(daw.calls(), [Call::Dirty]);
    let mut is_heard = || {
        std::thread::sleep(Duration::from_millis(20));
        daw.play(At::Stopped, &vec![vec![0.0; 4800]; 2])[0].iter().any(|sample| sample.abs() > 0.1)
    };
    assert!(is_heard());
    window.x.unmap_window(window.id).unwrap().check().unwrap();
    assert!((0..500).any(|_| !is_heard()));
}

#[test]
#[ignore = "needs a display and xdotool"]
fn the_compact_view_lowers_ardours_minimum_before_it_shrinks() {
    let daw = Vst3::load("Ardour");
    let window = Window::open(&daw, None, None);
    window.wait(&daw, || window.is_whole(1.0));
    // As in a GTK socket, the editor's window cannot resize itself.
    let socket = ChangeWindowAttributesAux::new().event_mask(EventMask::SUBSTRUCTURE_REDIRECT);
    window.x.change_window_attributes(window.id, &socket).unwrap().check().unwrap();
    click(COMPACT, 1.0);
    window.wait(&daw, || window.view().size() == [640, 250]);
    let asked = [(560, 200, false), (640, 250, true)].map(|(width, height, can_resize)| Call::Resize {
        width,
        height,
        can_resize,
    });
    assert_eq!(daw.calls(), asked);
}

#[test]
#[ignore = "needs a display"]
fn opening_closing_saving_loading_and_activating_under_automation_do_no_harm() {
    let mut daw = Module::load(&super::library()).create(0, "a host", true);
    daw.idle();
    daw.set("Mode", "Fixed");
    daw.start(false);
    let automated =
        Vec::from_iter(daw.parameters().into_iter().filter(|it| !it.0.contains("Bounce")).map(|it| it.1.id));
    let (state, block) = (daw.save(For::Project), music(1, HZ, 0.02));
    // A host does not process while it activates.
    let audio = Mutex::new(Some(daw.audio.clone()));
    let play = || {
        let (mut random, mut blocks) = (fastrand::Rng::with_seed(1), 0);
        loop {
            std::thread::sleep(Duration::from_millis(1));
            let Some(audio) = &mut *audio.lock().unwrap() else { return blocks };
            audio.points = vec![(*random.choice(&automated).unwrap(), random.i32(0..480), random.f64())];
            assert!(audio.play(At::Frame(blocks * 960), &block).iter().flatten().all(|sample| sample.is_finite()));
            blocks += 1;
        }
    };
    let blocks = std::thread::scope(|scope| {
        let playing = scope.spawn(play);
        for round in 0..30 {
            let window = Window::open(&daw, None, None);
            for _ in 0..round % 5 {
                window.wait(&daw, || true);
                let saved = daw.save(For::Unsaid);
                daw.load(if round % 2 == 0 { &saved } else { &state }, For::Unsaid);
                let _paused = audio.lock().unwrap();
                daw.start(false);
            }
        }
        audio.lock().unwrap().take();
        playing.join().unwrap()
    });
    assert!(blocks > 30 && daw.calls().iter().all(|call| *call == Call::Restart(8)));
    daw.load(&state, For::Project);
    daw.set("Gain", "-6");
    daw.start(true);
    let input = music(2, HZ, 2.0);
    assert_near(oracle::integrated(HZ, &daw.export(second(0.0), &input)), oracle::integrated(HZ, &input) - 6.0, 0.001);
}
