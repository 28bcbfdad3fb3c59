//! VST3 and CLAP: builds the engine, the worker and the editor, and holds the hosting `unsafe`.

mod vst3;

use super::audio::Engine;
use super::editor::HostedEditor;
use super::link::{Link, Setup};
use super::worker::{Ticker, Worker};
use nice_plug::prelude::*;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The plugin.
pub struct Evenkeel {
    link: Arc<Link>,
    worker: Arc<Worker>,
    /// Declared before the worker, so that a bounce ends before the worker's last round.
    engine: Option<Engine>,
    _worker_thread: Option<Ticker>,
    restart_requested: bool,
    last_reported_position: Option<i64>,
    next_position: Option<i64>,
}

impl Default for Evenkeel {
    fn default() -> Evenkeel {
        let link = Arc::new(Link::default());
        let worker = Arc::new(Worker::new(link.clone()));
        Evenkeel {
            _worker_thread: worker.start(),
            link,
            worker,
            engine: None,
            restart_requested: false,
            last_reported_position: None,
            next_position: None,
        }
    }
}

struct Saved(Arc<Link>, Arc<Worker>);

// SAFETY: the pointers are those of `params`, which lives as long as this object and never moves.
unsafe impl Params for Saved {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        self.0.params.param_map()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        self.1.save_fields()
    }

    fn deserialize_fields(&self, fields: &BTreeMap<String, String>) {
        self.1.load_fields(fields);
    }
}

const fn layout(channels: u32, name: &'static str) -> AudioIOLayout {
    let channels = NonZeroU32::new(channels);
    let names = PortNames { layout: Some(name), ..PortNames::const_default() };
    AudioIOLayout {
        main_input_channels: channels,
        main_output_channels: channels,
        names,
        ..AudioIOLayout::const_default()
    }
}

impl Evenkeel {
    /// Where the block starts, while the transport runs.
    fn position(&mut self, context: &impl ProcessContext<Self>, frames: usize) -> Option<i64> {
        let transport = context.transport();
        let reported =
            transport.pos_samples().filter(|position| transport.playing && position.unsigned_abs() < 1 << 46);
        // Without a tempo, the CLAP wrapper gives each part of a block that it has split the whole block's position.
        let is_later_part = context.plugin_api() == PluginApi::Clap
            && transport.tempo.is_none()
            && reported == self.last_reported_position;
        let position = if is_later_part { self.next_position } else { reported };
        (self.last_reported_position, self.next_position) =
            (reported, position.map(|position| position + frames as i64));
        position
    }
}

impl Plugin for Evenkeel {
    const NAME: &'static str = "Evenkeel";
    const VENDOR: &'static str = "Evenkeel";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[
        layout(2, "Stereo"),
        layout(1, "Mono"),
        layout(3, "LCR"),
        layout(4, "Quad"),
        layout(5, "5.0"),
        layout(6, "5.1"),
        layout(8, "7.1"),
        layout(10, "7.1.2"),
        layout(12, "7.1.4"),
    ];

    type Editor = HostedEditor;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        Arc::new(Saved(self.link.clone(), self.worker.clone()))
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        HostedEditor::new(self.link.clone())
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.deactivate();
        let setup = Setup {
            hz: config.sample_rate.into(),
            channels: layout.main_input_channels.map_or(0, |channels| channels.get() as usize),
            offline: config.process_mode == ProcessMode::Offline,
        };
        self.engine = Engine::new(self.link.clone(), setup);
        self.restart_requested = false;
        self.engine.as_ref().inspect(|engine| context.set_latency_samples(engine.latency() as u32)).is_some()
    }

    fn reset(&mut self) {
        (self.last_reported_position, self.next_position) = (None, None);
        self.engine.iter_mut().for_each(Engine::interrupt);
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let position = self.position(context, buffer.samples());
        let Some(engine) = &mut self.engine else { return ProcessStatus::Normal };
        if engine.is_in_old_mode() {
            if context.plugin_api() != PluginApi::Clap {
                // Some VST3 hosts answer a change of latency by reading it again, and never restart.
                engine.switch_mode();
                context.set_latency_samples(engine.latency() as u32);
            } else if !std::mem::replace(&mut self.restart_requested, true) {
                // In CLAP, latency may change only in `activate`. Until then the old mode runs on.
                context.request_restart();
            }
        }
        engine.process(buffer.as_slice(), position);
        // `KeepAlive` would announce an endless tail, and some hosts would then render one.
        ProcessStatus::Tail(engine.latency() as u32)
    }

    fn stop_processing(&mut self) {
        self.engine.iter_mut().for_each(Engine::flush);
    }

    fn deactivate(&mut self) {
        self.engine = None;
        self.worker.catch_up();
    }
}

impl ClapPlugin for Evenkeel {
    const CLAP_ID: &'static str = "evenkeel.evenkeel";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Loudness meter and gain stage");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Analyzer,
        ClapFeature::Mastering,
        ClapFeature::Limiter,
        ClapFeature::Mono,
        ClapFeature::Stereo,
        ClapFeature::Surround,
    ];
}

impl Vst3Plugin for Evenkeel {
    const VST3_CLASS_ID: [u8; 16] = *b"EvenkeelLoudness";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Analyzer, Vst3SubCategory::Mastering];
}

nice_export_clap!(Evenkeel);
