//! Edits in the editor. Each takes effect at once, and waits here until the host can be told of it.

use super::params::Parameters;
use atomic_float::AtomicF32;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// One step of a gesture on a parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edit {
    Begin,
    /// A normalized value.
    Set(f64),
    End,
}

/// The gesture on one parameter. Only its latest value is kept, so there is always room.
#[derive(Default)]
struct Gesture {
    value: AtomicF32,
    /// Whether the host has yet to be told of `value`.
    is_new: AtomicBool,
    /// Whether the user is holding the control, between `Begin` and `End`.
    is_held: AtomicBool,
    host_knows_it_is_held: AtomicBool,
}

/// A gesture for each parameter, by its index. Neither side waits for the other.
pub struct Edits([Gesture; Parameters::COUNT]);

impl Default for Edits {
    fn default() -> Edits {
        Edits(std::array::from_fn(|_| Gesture::default()))
    }
}

impl Edits {
    pub fn post(&self, index: usize, edit: Edit) {
        let gesture = &self.0[index];
        match edit {
            Edit::Begin | Edit::End => gesture.is_held.store(edit == Edit::Begin, SeqCst),
            Edit::Set(value) => {
                gesture.value.store(value as f32, SeqCst);
                gesture.is_new.store(true, SeqCst);
            }
        }
    }

    /// Ends every gesture, as when the editor closes in the middle of one.
    pub fn let_go(&self) {
        (0..self.0.len()).for_each(|index| self.post(index, Edit::End));
    }

    pub fn is_held(&self, index: usize) -> bool {
        self.0[index].is_held.load(SeqCst)
    }

    /// Whether [`deliver`](Self::deliver) has anything to tell the host.
    pub fn are_waiting(&self) -> bool {
        self.0
            .iter()
            .any(|it| it.is_new.load(SeqCst) || it.is_held.load(SeqCst) != it.host_knows_it_is_held.load(SeqCst))
    }

    /// Hands over what the host has not been told, as whole gestures.
    pub fn deliver(&self, mut tell: impl FnMut(usize, Edit)) {
        for (index, gesture) in self.0.iter().enumerate() {
            // `is_held` is read first, so that a gesture's last value goes out before its end.
            let is_held = gesture.is_held.load(SeqCst);
            let is_new = gesture.is_new.swap(false, SeqCst);
            let was_held = gesture.host_knows_it_is_held.swap(is_held, SeqCst);
            if !was_held && (is_held || is_new) {
                tell(index, Edit::Begin);
            }
            if is_new {
                tell(index, Edit::Set(gesture.value.load(SeqCst).into()));
            }
            if !is_held && (was_held || is_new) {
                tell(index, Edit::End);
            }
        }
    }
}
