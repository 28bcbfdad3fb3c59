//! What a VST3 instance keeps.

use super::ardour_version::ArdourVersion;
use super::classes::PluginClass;
use super::notifier::Notifier;
use super::pre_roll::PreRoll;
use super::timer::Timer;
use super::values::from_wide;
use crate::layout::Layout;
use crate::plugin::audio::Engine;
use crate::plugin::host::daw::Daw;
use crate::plugin::host::instance::Instance;
use crate::plugin::host::speakers;
use crate::plugin::link::{Parameters, Setup, lock};
use crate::plugin::worker::PollingThread;
use atomic_float::AtomicF32;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};
use vst3::Steinberg::Linux::IRunLoop;
use vst3::Steinberg::Vst::ChannelContext::{IInfoListener, IInfoListenerTrait, kChannelNameKey};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef};

/// From this number of channels on, an arrangement made of the lowest bits names no real layout.
const MIN_COUNT_ONLY_CHANNELS: u32 = 12;

/// What the host has asked for. The engine takes it up at the next activation.
#[derive(Clone, Copy)]
pub struct Bus {
    pub arrangement: SpeakerArrangement,
    pub side_chain: SpeakerArrangement,
    pub setup: Setup,
}

/// What the audio thread works with.
pub struct AudioState {
    pub engine: Engine,
    /// The engine works on this copy of the input, because a host may give one buffer for several channels.
    pub buffers: Vec<Vec<f32>>,
    /// Present only in Ardour.
    pub pre_roll: Option<PreRoll>,
}

/// What announces a latency that changes while the editor is closed.
#[derive(Default)]
struct Announcer {
    _timer: Option<Timer>,
    /// Announces the latency in a host that does not run the timer.
    _thread: Option<PollingThread>,
}

pub struct Plugin {
    class: &'static PluginClass,
    daw: OnceLock<Daw>,
    /// Set only in Ardour.
    pub ardour_version: OnceLock<ArdourVersion>,
    /// The run loop of a Linux host, from the plugin's context or else from the factory's.
    run_loop: Mutex<Option<ComPtr<IRunLoop>>>,
    announcer: Mutex<Announcer>,
    pub notifier: Arc<Notifier>,
    pub bus: Mutex<Bus>,
    /// The audio thread only tries this lock. Nobody else has it while the host processes.
    pub audio: Mutex<Option<AudioState>>,
    pub is_processing: AtomicBool,
    /// Whether the host has activated the side-chain. Until then it may pass buffers for that bus with anything in
    /// them.
    pub side_chain_is_active: AtomicBool,
    /// Whether the set-up announced a render that no block has confirmed. Once one has, the blocks decide.
    pub is_set_up_offline: AtomicBool,
    /// For each parameter, a value that the controller has been given ahead of the processor, or else NaN.
    pub pending_values: [AtomicF32; Parameters::COUNT],
    pub instance: Instance,
}

impl Class for Plugin {
    type Interfaces = (IComponent, IAudioProcessor, IEditController, IProcessContextRequirements, IInfoListener);
}

impl Plugin {
    pub fn new(class: &'static PluginClass, factory_run_loop: Option<ComPtr<IRunLoop>>) -> Plugin {
        let (instance, arrangement) = (Instance::new(), class.arrangement);
        let layout = speakers::from_vst3(arrangement).unwrap_or(Layout::STEREO);
        Plugin {
            class,
            daw: OnceLock::new(),
            ardour_version: OnceLock::new(),
            run_loop: Mutex::new(factory_run_loop),
            announcer: Mutex::default(),
            notifier: Arc::new(Notifier::new(instance.link.clone())),
            bus: Mutex::new(Bus {
                arrangement,
                side_chain: SpeakerArr::kStereo,
                setup: Setup { hz: 48_000.0, layout },
            }),
            audio: Mutex::default(),
            is_processing: false.into(),
            side_chain_is_active: false.into(),
            is_set_up_offline: false.into(),
            pending_values: std::array::from_fn(|_| f32::NAN.into()),
            instance,
        }
    }

    pub fn daw(&self) -> Daw {
        self.daw.get().copied().unwrap_or_default()
    }

    pub fn run_loop(&self) -> Option<ComPtr<IRunLoop>> {
        lock(&self.run_loop).clone()
    }

    /// The speakers that the host means by an arrangement.
    pub fn layout(&self, arrangement: SpeakerArrangement) -> Option<Layout> {
        // A host that only counts channels sets that number of the lowest bits.
        let channels = arrangement.count_ones();
        let is_lowest_bits = arrangement.trailing_ones() == channels;
        let has_default_count = channels == self.class.arrangement.count_ones();
        if is_lowest_bits && (self.daw() == Daw::Ardour || has_default_count || channels >= MIN_COUNT_ONLY_CHANNELS) {
            speakers::from_count(channels as usize)
        } else {
            speakers::from_vst3(arrangement)
        }
    }

    /// Whether the host's present call may wait, or call the host in turn. Ardour makes the UI thread's calls
    /// on its audio thread too, and under the lock that it takes to hear an announcement.
    pub fn may_block(&self) -> bool {
        self.daw() != Daw::Ardour && self.notifier.is_ui_thread()
    }

    /// Announces a new latency now if the calling thread may. Call this when the host has changed a parameter that sets
    /// it.
    pub fn announce_latency(&self) {
        if self.may_block() {
            self.notifier.announce_latency();
        }
    }
}

fn name_of(host: &ComPtr<IHostApplication>) -> String {
    let mut name = [0; 128];
    // SAFETY: the buffer has the size that the SDK names.
    unsafe { host.getName(&mut name) };
    from_wide(name)
}

impl IPluginBaseTrait for Plugin {
    /// Some hosts call this twice: for the component, and for the controller.
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the context is null or one of the host's objects.
        let Some(context) = (unsafe { ComRef::from_raw(context) }) else { return kResultOk };
        let name = context.cast().map(|host| name_of(&host)).unwrap_or_default();
        let daw = *self.daw.get_or_init(|| Daw::named(&name));
        if daw == Daw::Ardour {
            self.instance.link.expect_output_position();
            self.ardour_version
                .get_or_init(|| if name == "Ardour" { ArdourVersion::running() } else { ArdourVersion::Unknown });
        }
        if let Some(run_loop) = context.cast() {
            *lock(&self.run_loop) = Some(run_loop);
        }
        let (for_timer, for_thread) = (self.notifier.clone(), self.notifier.clone());
        *lock(&self.announcer) = Announcer {
            _timer: Timer::start(self.run_loop(), move || for_timer.serve_from_timer()),
            _thread: PollingThread::start("evenkeel latency", move || for_thread.announce_overdue_latency(daw)).ok(),
        };
        kResultOk
    }

    unsafe fn terminate(&self) -> tresult {
        self.notifier.set_handler(None);
        *lock(&self.announcer) = Announcer::default();
        kResultOk
    }
}

impl IInfoListenerTrait for Plugin {
    unsafe fn setChannelContextInfos(&self, list: *mut IAttributeList) -> tresult {
        // SAFETY: the list is null or the host's, for the time of this call.
        let Some(list) = (unsafe { ComRef::from_raw(list) }) else { return kInvalidArgument };
        let mut name = [0; 256];
        // Some hosts count the size in characters, so only half of the buffer is offered.
        // SAFETY: the key is a C string, and the buffer is as large as the size says in either unit.
        if unsafe { list.getString(kChannelNameKey, name.as_mut_ptr(), name.len() as uint32) } == kResultOk {
            self.instance.link.set_track_name(from_wide(name));
        }
        kResultOk
    }
}
