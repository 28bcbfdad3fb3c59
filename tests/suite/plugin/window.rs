//! The bundled editor in a host's window. These run under Xvfb.

use super::{load, play, saved_field, started};
use crate::support::heap::{bytes_in_use, threads};
use crate::support::signal::music;
use crate::support::{HZ, alone};
use std::time::Duration;
use xtask::host::Plugin;
use xtask::window::{HostWindow, create_editor};

/// Serves the window until `done`, for half a minute at most.
#[track_caller]
fn wait(window: &mut HostWindow, plugin: &mut Plugin, mut done: impl FnMut(&HostWindow, &mut Plugin) -> bool) {
    assert!((0..1500).any(|_| window.run(plugin, Duration::from_millis(20)).is_ok() && done(window, plugin)));
}

/// Whether the window shows its cards, and bright text on them.
fn is_drawn(window: &HostWindow, _: &mut Plugin) -> bool {
    let pixels = window.pixels().unwrap();
    pixels.iter().filter(|&&pixel| pixel == [23, 28, 36]).count() > pixels.len() / 5
        && pixels.iter().filter(|pixel| pixel[0] > 200).count() > 300
}

#[test]
#[ignore = "needs a display and xdotool"]
fn the_editor_draws_takes_clicks_and_remembers_its_size() {
    let mut plugin = started(&[], false);
    play(&mut plugin, 0, &music(1, HZ, 5.0));
    let mut window = HostWindow::open(&mut plugin).unwrap();
    wait(&mut window, &mut plugin, is_drawn);
    window.resize(&mut plugin, 1200, 760).unwrap();
    wait(&mut window, &mut plugin, |_, plugin| {
        saved_field(&plugin.save().unwrap(), "settings").contains("[1200.0,760.0]")
    });
    wait(&mut window, &mut plugin, is_drawn);
    let state = plugin.save().unwrap();
    // Compact is the last button of the top row.
    let click = "mousemove 1150 20 sleep 0.5 mousemove 1160 22 sleep 0.5 click 1";
    assert!(std::process::Command::new("xdotool").args(click.split(' ')).status().unwrap().success());
    wait(&mut window, &mut plugin, |window, _| window.size.width == 640);
    window.close(&mut plugin);

    let mut reopened = load(&[]);
    reopened.restore(&state).unwrap();
    let window = HostWindow::open(&mut reopened).unwrap();
    assert_eq!((window.size.width, window.size.height), (1200, 760));
    window.close(&mut reopened);
}

#[test]
#[ignore = "needs a display"]
fn a_size_that_the_user_gives_before_the_host_has_served_the_editor_stays() {
    let mut plugin = started(&[], false);
    let mut window = HostWindow::open(&mut plugin).unwrap();
    let pause = || std::thread::sleep(Duration::from_millis(20));
    assert!((0..1500).any(|_| {
        pause();
        is_drawn(&window, &mut plugin)
    }));
    pause();
    window.resize(&mut plugin, 1200, 760).unwrap();
    window.run(&mut plugin, Duration::from_millis(500)).unwrap();
    assert_eq!((window.size.width, window.size.height), (1200, 760));
    window.close(&mut plugin);
}

#[test]
#[ignore = "needs a display"]
fn the_editor_opens_and_closes_100_times_and_frees_all_but_baseviews_keymap() {
    if !alone(&[]) {
        return;
    }
    let (mut plugin, input) = (started(&[], false), music(1, HZ, 0.1));
    let threads_before = threads();
    let mut cycle = || {
        let mut window = HostWindow::open(&mut plugin).unwrap();
        wait(&mut window, &mut plugin, is_drawn);
        assert!(plugin.render(&input).unwrap() == input);
        window.close(&mut plugin);
        // The window's thread frees its buffers after `close` has returned.
        let has_ended = |_| {
            std::thread::sleep(Duration::from_millis(5));
            threads() <= threads_before
        };
        assert!((0..6000).any(has_ended), "{} threads are left of {threads_before}", threads());
        bytes_in_use()
    };
    let usage = [(); 100].map(|()| cycle());
    let (warm, last) = (usage[9], usage[99]);
    println!("{warm} bytes in use, then {last}");
    // baseview 0.4.2 never frees the keyboard map of an X11 window, which with Mesa's crumbs is 80 kB.
    // The smallest thing that the editor could leak, its font atlas, is several times that.
    assert!(last < warm + 90 * 100_000);
}

fn assert_still_plays(plugin: &mut Plugin) {
    let input = music(1, HZ, 0.1);
    assert!(plugin.render(&input).unwrap() == input);
}

#[test]
fn no_display_means_no_editor() {
    if alone(&[("DISPLAY", "".as_ref())]) {
        let mut plugin = started(&[], false);
        assert!(create_editor(&mut plugin).is_err());
        assert_still_plays(&mut plugin);
    }
}

#[test]
#[ignore = "needs a display without OpenGL in EVENKEEL_DISPLAY_WITHOUT_GL"]
fn no_opengl_means_no_editor() {
    // The display has no GLX, and the second variable leaves EGL without a driver.
    let display = crate::support::data("EVENKEEL_DISPLAY_WITHOUT_GL");
    if alone(&[("DISPLAY", display.as_os_str()), ("__EGL_VENDOR_LIBRARY_FILENAMES", "none".as_ref())]) {
        let mut plugin = started(&[], false);
        let failure = HostWindow::open(&mut plugin).err().unwrap();
        assert!(failure.is::<clack_extensions::gui::GuiError>(), "{failure}");
        assert_still_plays(&mut plugin);
    }
}
