//! Counts a thread's calls to the heap, those of a loaded plugin included.

cfg_select! {
    all(target_os = "linux", target_env = "gnu") => {
        mod glibc;
        pub use glibc::{bytes_in_use, calls_during, threads};
    }
    windows => {
        mod windows;
        pub use windows::calls_during;
    }
    _ => {
        /// Nothing is counted here. The test below is reported as ignored to say so.
        pub fn calls_during(work: impl FnOnce()) -> usize {
            work();
            0
        }
    }
}

#[test]
#[cfg_attr(
    not(any(windows, all(target_os = "linux", target_env = "gnu"))),
    ignore = "the heap cannot be watched on this system, so every check for allocations is skipped"
)]
fn the_counter_sees_what_the_tests_and_the_plugin_allocate() {
    use crate::plugin::daw::{Daw, Vst3};
    assert_eq!(calls_during(|| drop(std::hint::black_box(Box::new(1)))), 2);
    let mut daw = Vst3::load("a host");
    // The host's side of this uses no heap, and the plugin builds its engine.
    assert!(calls_during(|| daw.start(false)) > 30);
}
