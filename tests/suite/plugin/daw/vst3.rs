//! A small VST3 host. The thread that loads the plugin is its UI thread.

// Every call here follows the SDK, between our host and our plugin.
#![allow(clippy::undocumented_unsafe_blocks)]
// Windows are tested only on Linux.
#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

use super::objects::*;
use super::{At, BLOCK, Daw, For};
use crate::support::{Audio, HZ};
use std::ffi::{CStr, c_void};
use std::io::Cursor;
use std::mem::zeroed;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Mutex;
use vst3::Steinberg::Linux::ITimerHandlerTrait;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_ as States;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComWrapper, Interface};

fn text(units: &[TChar]) -> String {
    String::from_utf16_lossy(units.split(|&unit| unit == 0).next().unwrap())
}

/// A loaded library's factory.
pub struct Module(ComPtr<IPluginFactory3>);

impl Module {
    pub fn load(library: &Path) -> Module {
        unsafe {
            let library = Box::leak(Box::new(libloading::Library::new(library).unwrap()));
            let factory = library.get::<extern "system" fn() -> *mut IPluginFactory>(b"GetPluginFactory").unwrap()();
            Module(ComPtr::from_raw(factory).unwrap().cast().unwrap())
        }
    }

    /// Each class's ID and name.
    pub fn classes(&self) -> Vec<(TUID, String)> {
        let describe = |index| unsafe {
            let mut info = zeroed();
            assert_eq!(self.0.getClassInfo(index, &mut info), kResultOk);
            (info.cid, CStr::from_ptr(info.name.as_ptr()).to_str().unwrap().into())
        };
        (0..unsafe { self.0.countClasses() }).map(describe).collect()
    }

    /// With `run_loop`, the plugin can reach the UI thread even while it has no editor.
    pub fn create(&self, class: usize, host_name: &'static str, run_loop: bool) -> Vst3 {
        let (host, application) = (ComWrapper::new(Host::default()), ComWrapper::new(Application(host_name)));
        unsafe {
            self.0.setHostContext(if run_loop { host.as_com_ref().unwrap().as_ptr() } else { null_mut() });
            let (id, mut object) = (self.classes()[class].0, null_mut());
            assert_eq!(self.0.createInstance(id.as_ptr(), IComponent::IID.as_ptr().cast(), &mut object), kResultOk);
            let component = ComPtr::<IComponent>::from_raw(object.cast()).unwrap();
            component.initialize(application.as_com_ref().unwrap().as_ptr());
            let controller: ComPtr<IEditController> = component.cast().unwrap();
            controller.setComponentHandler(host.as_com_ref().unwrap().as_ptr());
            let processor = component.cast().unwrap();
            let audio = Processor {
                processor,
                points: Vec::new(),
                offline: false,
                clock: None,
                frame_rate: None,
                start_subframes: 0,
                side_chain: Vec::new(),
            };
            Vst3 { component, controller, host, audio, is_active: false }
        }
    }
}

/// The half that belongs to the audio thread.
#[derive(Clone)]
pub struct Processor {
    processor: ComPtr<IAudioProcessor>,
    /// The automation of the next block: ID, frame and value.
    pub points: Vec<(ParamID, i32, f64)>,
    /// What each block says.
    pub offline: bool,
    pub clock: Option<i64>,
    pub frame_rate: Option<FrameRate>,
    pub start_subframes: i32,
    /// Mono, by position. While it is empty the host passes no second bus.
    pub side_chain: Vec<f32>,
}

impl Processor {
    /// Processes one block in place, and gives how often the plugin has used the heap.
    pub fn process(&mut self, audio: &mut [&mut [f32]], position: i64, is_playing: bool) -> usize {
        let point = |(id, frame, value)| ComWrapper::new(Point(id, frame, value));
        let changes = ComWrapper::new(Changes(self.points.drain(..).map(point).collect()));
        let (frames, mut rows) = (audio[0].len(), Vec::from_iter(audio.iter_mut().map(|row| row.as_mut_ptr())));
        let buffers = AudioBusBuffers__type0 { channelBuffers32: rows.as_mut_ptr() };
        let mut buses = [AudioBusBuffers { numChannels: rows.len() as i32, silenceFlags: 0, __field0: buffers }; 3];
        let mut side_chain =
            Vec::from_iter((position..).take(frames).map(|at| *self.side_chain.get(at as usize).unwrap_or(&0.0)));
        let mut row = side_chain.as_mut_ptr();
        (buses[1].numChannels, buses[1].__field0.channelBuffers32) = (1, &mut row);
        let flags = [
            (is_playing, States::kPlaying),
            (self.clock.is_some(), States::kContTimeValid),
            (self.frame_rate.is_some(), States::kSmpteValid),
        ];
        let mut context = ProcessContext {
            state: flags.iter().filter(|flag| flag.0).fold(0, |state, flag| state | flag.1) as _,
            projectTimeSamples: position,
            continousTimeSamples: self.clock.unwrap_or(0),
            smpteOffsetSubframes: self.start_subframes,
            frameRate: self.frame_rate.unwrap_or(unsafe { zeroed() }),
            ..unsafe { zeroed() }
        };
        self.clock.iter_mut().for_each(|clock| *clock += frames as i64);
        let mut data = ProcessData {
            processMode: if self.offline { ProcessModes_::kOffline as _ } else { 0 },
            numSamples: frames as i32,
            numInputs: if self.side_chain.is_empty() { 1 } else { 2 },
            numOutputs: 1,
            inputs: buses.as_mut_ptr(),
            outputs: buses.as_mut_ptr().wrapping_add(2),
            inputParameterChanges: changes.as_com_ref().unwrap().as_ptr(),
            processContext: &mut context,
            ..unsafe { zeroed() }
        };
        crate::support::heap::calls_during(|| assert_eq!(unsafe { self.processor.process(&mut data) }, kResultOk))
    }

    /// Plays in blocks of [`BLOCK`], in none of which the plugin may use the heap.
    pub fn play(&mut self, at: At, audio: &Audio) -> Audio {
        let mut audio = audio.clone();
        for start in (0..audio[0].len()).step_by(BLOCK) {
            let mut block = Vec::from_iter(audio.iter_mut().map(|row| row[start..].chunks_mut(BLOCK).next().unwrap()));
            let heap_calls = match at {
                At::Frame(frame) => self.process(&mut block, frame + start as i64, true),
                At::Stopped => self.process(&mut block, 0, false),
            };
            assert_eq!(heap_calls, 0);
        }
        audio
    }
}

pub struct Vst3 {
    component: ComPtr<IComponent>,
    pub controller: ComPtr<IEditController>,
    pub host: ComWrapper<Host>,
    pub audio: Processor,
    is_active: bool,
}

impl Vst3 {
    pub fn load(host_name: &'static str) -> Vst3 {
        Module::load(&crate::plugin::library()).create(0, host_name, false)
    }

    /// Each parameter's title and description, in the order of the list.
    pub fn parameters(&self) -> Vec<(String, ParameterInfo)> {
        let describe = |index| unsafe {
            let mut info: ParameterInfo = zeroed();
            assert_eq!(self.controller.getParameterInfo(index, &mut info), kResultOk);
            (text(&info.title), info)
        };
        (0..unsafe { self.controller.getParameterCount() }).map(describe).collect()
    }

    pub fn id(&self, name: &str) -> ParamID {
        self.parameters().iter().find(|parameter| parameter.0 == name).unwrap().1.id
    }

    pub fn value_of(&self, name: &str, typed: &str) -> f64 {
        let (mut typed, mut value) = (Vec::from_iter(typed.encode_utf16().chain([0])), 0.0);
        assert_eq!(
            unsafe { self.controller.getParamValueByString(self.id(name), typed.as_mut_ptr(), &mut value) },
            kResultOk
        );
        value
    }

    pub fn shown(&self, name: &str) -> String {
        let (id, mut shown) = (self.id(name), [0; 128]);
        unsafe { self.controller.getParamStringByValue(id, self.controller.getParamNormalized(id), &mut shown) };
        text(&shown)
    }

    /// Sends a value to the processor alone, with the next block.
    pub fn automate(&mut self, name: &str, typed: &str, frame: i32) {
        self.audio.points.push((self.id(name), frame, self.value_of(name, typed)));
    }

    pub fn arrange(&mut self, mut input: u64, mut output: u64) -> bool {
        unsafe { self.audio.processor.setBusArrangements(&mut input, 1, &mut output, 1) == kResultOk }
    }

    /// The arrangement and the channel count of the input and of the output.
    pub fn buses(&self) -> [(u64, i32); 2] {
        [0, 1].map(|direction| unsafe {
            let (mut arrangement, mut info): (_, BusInfo) = (0, zeroed());
            self.audio.processor.getBusArrangement(direction, 0, &mut arrangement);
            self.component.getBusInfo(0, direction, 0, &mut info);
            (arrangement, info.channelCount)
        })
    }

    pub fn name_track(&self, name: &'static str) {
        use ChannelContext::{IInfoListener, IInfoListenerTrait};
        let (list, listener) =
            (ComWrapper::new(Attributes(c"channel name", Some(name))), self.controller.cast::<IInfoListener>());
        assert_eq!(unsafe { listener.unwrap().setChannelContextInfos(list.as_com_ref().unwrap().as_ptr()) }, kResultOk);
    }

    pub fn activate_side_chain(&self, is_active: bool) {
        assert_eq!(unsafe { self.component.activateBus(0, 0, 1, is_active.into()) }, kResultOk);
    }

    pub fn tail(&self) -> u32 {
        unsafe { self.audio.processor.getTailSamples() }
    }

    pub fn stop(&mut self) {
        if std::mem::take(&mut self.is_active) {
            unsafe { (self.audio.processor.setProcessing(0), self.component.setActive(0)) };
        }
    }

    /// One round of the run loop.
    pub fn idle(&self) {
        #[cfg(windows)]
        unsafe {
            use windows_sys::Win32::UI::WindowsAndMessaging::{DispatchMessageW, PM_REMOVE, PeekMessageW};
            // Long enough for the plugin's timer to be due.
            std::thread::sleep(std::time::Duration::from_millis(60));
            let mut message = zeroed();
            while PeekMessageW(&mut message, null_mut(), 0, 0, PM_REMOVE) != 0 {
                DispatchMessageW(&message);
            }
        }
        let timers = self.host.timers.lock().unwrap().clone();
        timers.iter().for_each(|timer| unsafe { timer.onTimer() });
    }

    /// What the plugin has called, all of which has to have come on this thread.
    pub fn calls(&self) -> Vec<Call> {
        let calls = self.host.calls.lock().unwrap();
        assert!(calls.iter().all(|call| call.1 == std::thread::current().id()), "{calls:?}");
        calls.iter().map(|call| call.0).collect()
    }

    /// A view in the host's frame, at a scale if the host has one.
    pub fn view(&self, scale: Option<f32>) -> View {
        unsafe {
            let view = View(ComPtr::from_raw(self.controller.createView(c"editor".as_ptr())).unwrap());
            view.0.setFrame(self.host.as_com_ref().unwrap().as_ptr());
            scale.into_iter().for_each(|scale| view.set_scale(scale));
            view
        }
    }

    fn stream(state: &[u8], purpose: For) -> ComWrapper<Stream> {
        let kind = [(For::Project, "Project"), (For::Preset, "Default")].into_iter().find(|it| it.0 == purpose);
        ComWrapper::new(Stream(
            Mutex::new(Cursor::new(state.into())),
            ComWrapper::new(Attributes(c"StateType", kind.map(|it| it.1))),
        ))
    }
}

impl Daw for Vst3 {
    fn set(&mut self, name: &str, typed: &str) {
        unsafe { self.controller.setParamNormalized(self.id(name), self.value_of(name, typed)) };
        self.automate(name, typed, 0);
    }

    fn start(&mut self, offline: bool) {
        self.stop();
        let mode = if offline { ProcessModes_::kOffline as _ } else { 0 };
        let mut setup =
            ProcessSetup { processMode: mode, symbolicSampleSize: 0, maxSamplesPerBlock: 8192, sampleRate: HZ.into() };
        let processor = &self.audio.processor;
        let results =
            unsafe { [processor.setupProcessing(&mut setup), self.component.setActive(1), processor.setProcessing(1)] };
        assert_eq!(results, [kResultOk; 3]);
        (self.is_active, self.audio.offline, self.audio.clock) = (true, offline, Some(0));
    }

    fn set_offline(&mut self, offline: bool) {
        self.audio.offline = offline;
    }

    fn play(&mut self, at: At, audio: &Audio) -> Audio {
        self.audio.play(at, audio)
    }

    fn connect_side_chain(&mut self, samples: &[f32]) {
        self.audio.side_chain = samples.into();
        self.activate_side_chain(true);
    }

    fn sleep(&mut self, frames: usize) {
        self.audio.clock.iter_mut().for_each(|clock| *clock += frames as i64);
    }

    fn latency(&mut self) -> usize {
        unsafe { self.audio.processor.getLatencySamples() as usize }
    }

    fn restarts_asked(&mut self) -> usize {
        self.calls().iter().filter(|&&call| call == Call::Restart(RestartFlags_::kLatencyChanged as _)).count()
    }

    fn save(&mut self, purpose: For) -> Vec<u8> {
        let stream = Vst3::stream(&[], purpose);
        assert_eq!(unsafe { self.component.getState(stream.as_com_ref().unwrap().as_ptr()) }, kResultOk);
        stream.0.lock().unwrap().get_ref().clone()
    }

    fn load(&mut self, state: &[u8], purpose: For) {
        let stream = Vst3::stream(state, purpose);
        assert_eq!(unsafe { self.component.setState(stream.as_com_ref().unwrap().as_ptr()) }, kResultOk);
    }
}

impl Drop for Vst3 {
    fn drop(&mut self) {
        self.stop();
        unsafe { self.component.terminate() };
        assert!(std::thread::panicking() || self.host.timers.lock().unwrap().is_empty());
    }
}

pub struct View(ComPtr<IPlugView>);

impl View {
    pub fn size(&self) -> [u32; 2] {
        let mut rect = unsafe { zeroed() };
        unsafe { self.0.getSize(&mut rect) };
        [rect.right as u32, rect.bottom as u32]
    }

    pub fn set_scale(&self, scale: f32) {
        let scaler: ComPtr<IPlugViewContentScaleSupport> = self.0.cast().unwrap();
        assert_eq!(unsafe { scaler.setContentScaleFactor(scale) }, kResultOk);
    }

    pub fn attach(&self, window: u32) {
        assert_eq!(unsafe { self.0.attached(window as usize as *mut c_void, c"X11EmbedWindowID".as_ptr()) }, kResultOk);
    }
}

impl Drop for View {
    fn drop(&mut self) {
        unsafe { (self.0.removed(), self.0.setFrame(null_mut())) };
    }
}
