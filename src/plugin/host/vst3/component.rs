//! Buses, activation and saved state.

use super::plugin::{AudioState, Plugin};
use super::pre_roll::PreRoll;
use super::stream::Stream;
use super::values::{catch_panic, to_result, wide, write_answer};
use crate::gain::GainStage;
use crate::plugin::link::lock;
use std::io::{Read, Write};
use std::sync::atomic::Ordering::SeqCst;
use vst3::ComRef;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

pub const AUDIO: MediaType = MediaTypes_::kAudio as _;
const INPUT: BusDirection = BusDirections_::kInput as _;

/// The second input is the dialogue side-chain.
pub fn bus_count(media: MediaType, direction: BusDirection) -> int32 {
    if media == AUDIO { 1 + int32::from(direction == INPUT) } else { 0 }
}

impl Plugin {
    fn activate(&self) {
        let (setup, mut audio) = (lock(&self.bus).setup, lock(&self.audio));
        let (last, mut buffers) = audio.take().map_or((None, Vec::new()), |audio| (Some(audio.engine), audio.buffers));
        let engine = self.instance.activate(last, setup);
        buffers.resize_with(setup.layout.channels(), || vec![0.0; GainStage::RECALL]);
        self.notifier.set_active(Some(engine.requested_mode()));
        *audio = Some(AudioState { engine, buffers, pre_roll: self.ardour_version.get().copied().map(PreRoll::new) });
    }

    fn deactivate(&self) {
        self.notifier.set_active(None);
        self.is_processing.store(false, SeqCst);
        lock(&self.audio).iter_mut().for_each(|audio| self.instance.deactivate(&mut audio.engine, || self.may_block()));
    }

    fn load(&self, mut stream: Stream) -> bool {
        let mut state = Vec::new();
        if stream.read_to_end(&mut state).is_err() || self.instance.worker.load(&state, stream.scope()).is_err() {
            return false;
        }
        self.pending_values.iter().for_each(|value| value.store(f32::NAN, SeqCst));
        self.announce_latency();
        true
    }
}

impl IComponentTrait for Plugin {
    unsafe fn getControllerClassId(&self, _: *mut TUID) -> tresult {
        kNotImplemented
    }

    unsafe fn setIoMode(&self, _: IoMode) -> tresult {
        kResultOk
    }

    unsafe fn getBusCount(&self, media: MediaType, direction: BusDirection) -> int32 {
        bus_count(media, direction)
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: int32,
        place: *mut BusInfo,
    ) -> tresult {
        let (bus, is_main) = (*lock(&self.bus), index == 0);
        let info = (0..bus_count(media, direction)).contains(&index).then(|| BusInfo {
            mediaType: media,
            direction,
            channelCount: if is_main { bus.arrangement } else { bus.side_chain }.count_ones() as int32,
            name: wide(match (is_main, direction) {
                (true, INPUT) => "Input",
                (true, _) => "Output",
                (false, _) => "Dialogue",
            }),
            busType: if is_main { BusTypes_::kMain } else { BusTypes_::kAux } as _,
            flags: if is_main { BusInfo_::BusFlags_::kDefaultActive as _ } else { 0 },
        });
        // SAFETY: the host provides the place.
        write_answer(unsafe { place.as_mut() }, info)
    }

    unsafe fn getRoutingInfo(&self, _: *mut RoutingInfo, _: *mut RoutingInfo) -> tresult {
        kNotImplemented
    }

    unsafe fn activateBus(&self, media: MediaType, direction: BusDirection, index: int32, state: TBool) -> tresult {
        if (media, direction, index) == (AUDIO, INPUT, 1) {
            self.side_chain_is_active.store(state != 0, SeqCst);
        }
        if (0..bus_count(media, direction)).contains(&index) { kResultOk } else { kInvalidArgument }
    }

    unsafe fn setActive(&self, state: TBool) -> tresult {
        catch_panic(|| {
            if state == 0 {
                self.deactivate()
            } else {
                self.activate()
            }
            kResultOk
        })
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the stream is null or the host's, for the time of this call.
        let Some(stream) = unsafe { ComRef::from_raw(stream) }.map(Stream) else { return kInvalidArgument };
        catch_panic(|| to_result(self.load(stream)))
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: as in `setState`.
        let Some(mut stream) = unsafe { ComRef::from_raw(stream) }.map(Stream) else { return kInvalidArgument };
        catch_panic(|| to_result(stream.write_all(&self.instance.worker.save(stream.scope())).is_ok()))
    }
}
