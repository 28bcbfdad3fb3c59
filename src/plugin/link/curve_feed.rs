//! Hands Conform's curve to the audio thread, which neither waits for it nor frees the old one.

use super::lock::lock;
use crate::gain::GainCurve;
use rtrb::{Consumer, Producer, RingBuffer};
use std::sync::{Arc, Mutex};

type Curve = Option<Arc<GainCurve>>;

/// Curves queue up while the host does not process. One that finds no room is sent by a later `post`.
const QUEUE_CAPACITY: usize = 32;

#[derive(Default)]
struct SenderState {
    current: Curve,
    queue: Option<Producer<Curve>>,
    /// Whether `current` has yet to be put in the queue.
    is_unsent: bool,
    /// Replaced curves that an engine may still hold. Keeping them here stops the audio thread from freeing one.
    retired: Vec<Arc<GainCurve>>,
}

/// The end for every thread but the audio thread.
#[derive(Default)]
pub struct CurveSender(Mutex<SenderState>);

/// The audio thread's end.
pub struct CurveReceiver {
    current: Curve,
    queue: Consumer<Curve>,
}

impl CurveSender {
    /// Makes the receiver for a new engine. The previous engine's receiver gets no more curves.
    pub fn subscribe(&self) -> CurveReceiver {
        let (mut state, (sender, queue)) = (lock(&self.0), RingBuffer::new(QUEUE_CAPACITY));
        (state.queue, state.is_unsent) = (Some(sender), false);
        CurveReceiver { current: state.current.clone(), queue }
    }

    /// Makes `curve` the current one. Call this regularly: it also retries a curve that found the queue full, and frees
    /// the curves that no engine holds any more.
    pub fn post(&self, curve: Option<&Arc<GainCurve>>) {
        let SenderState { current, queue, is_unsent, retired } = &mut *lock(&self.0);
        if current.as_ref().map(Arc::as_ptr) != curve.map(Arc::as_ptr) {
            // A curve that Undo brought back may be in `retired` already, and a second copy would never be freed.
            let old = std::mem::replace(current, curve.cloned());
            retired.extend(old.filter(|old| !retired.iter().any(|held| Arc::ptr_eq(held, old))));
            *is_unsent = true;
        }
        *is_unsent = *is_unsent && queue.as_mut().is_some_and(|queue| queue.push(current.clone()).is_err());
        retired.retain(|curve| Arc::strong_count(curve) > 1);
    }
}

impl CurveReceiver {
    pub fn latest(&mut self) -> Curve {
        while let Ok(curve) = self.queue.pop() {
            self.current = curve;
        }
        self.current.clone()
    }
}
