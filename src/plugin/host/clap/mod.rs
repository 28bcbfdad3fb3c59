//! The CLAP plugin.

mod gui;
mod params;
mod plugin;
mod ports;
mod processor;
mod state;

use super::instance::{NAME, VERSION};
use clack_extensions::audio_ports::PluginAudioPorts;
use clack_extensions::audio_ports_config::{PluginAudioPortsConfig, PluginAudioPortsConfigInfo};
use clack_extensions::configurable_audio_ports::PluginConfigurableAudioPorts;
use clack_extensions::gui::PluginGui;
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::PluginParams;
use clack_extensions::render::PluginRender;
use clack_extensions::state::PluginState;
use clack_extensions::state_context::PluginStateContext;
use clack_extensions::surround::PluginSurround;
use clack_extensions::tail::PluginTail;
use clack_extensions::track_info::PluginTrackInfo;
use clack_plugin::plugin::features::{ANALYZER, AUDIO_EFFECT, LIMITER, MASTERING, MONO, STEREO, SURROUND};
use clack_plugin::prelude::*;
use plugin::{MainThread, Shared};

pub struct Evenkeel;

impl Plugin for Evenkeel {
    type AudioProcessor<'a> = processor::Processor<'a>;
    type Shared<'a> = Shared<'a>;
    type MainThread<'a> = MainThread<'a>;

    fn declare_extensions(extensions: &mut PluginExtensions<Self>, _: Option<&Shared>) {
        extensions
            .register::<PluginAudioPorts>()
            .register::<PluginAudioPortsConfig>()
            .register::<PluginAudioPortsConfigInfo>()
            .register::<PluginConfigurableAudioPorts>()
            .register::<PluginGui>()
            .register::<PluginLatency>()
            .register::<PluginParams>()
            .register::<PluginRender>()
            .register::<PluginState>()
            .register::<PluginStateContext>()
            .register::<PluginSurround>()
            .register::<PluginTail>()
            .register::<PluginTrackInfo>();
    }
}

impl DefaultPluginFactory for Evenkeel {
    fn get_descriptor() -> PluginDescriptor {
        PluginDescriptor::new("evenkeel.evenkeel", NAME)
            .with_vendor(NAME)
            .with_version(VERSION)
            .with_description("Loudness meter and gain stage")
            .with_features([AUDIO_EFFECT, ANALYZER, MASTERING, LIMITER, MONO, STEREO, SURROUND])
    }

    fn new_shared(host: HostSharedHandle<'_>) -> Result<Shared<'_>, PluginError> {
        Ok(Shared::new(host))
    }

    fn new_main_thread<'a>(
        host: HostMainThreadHandle<'a>,
        shared: &'a Shared<'a>,
    ) -> Result<MainThread<'a>, PluginError> {
        let main = MainThread::new(host, shared);
        main.read_track_name();
        Ok(main)
    }
}

clack_export_entry!(SinglePluginEntry<Evenkeel>);
