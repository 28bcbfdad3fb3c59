//! An input and an output with the same speakers, and a stereo side-chain. A host picks a configuration, or pushes its own.

use super::plugin::{MainThread, STEREO};
use crate::plugin::host::speakers;
use clack_extensions::audio_ports::*;
use clack_extensions::audio_ports_config::*;
use clack_extensions::configurable_audio_ports::{AudioPortRequest, PluginConfigurableAudioPortsImpl};
use clack_extensions::surround::*;
use clack_plugin::prelude::*;

/// Front centre, in CLAP's numbers.
const MONO: &[u8] = &[2];

/// The index of the dialogue side-chain among the inputs.
const SIDE_CHAIN_INDEX: u32 = 1;

struct Configuration {
    name: &'static str,
    /// The speaker of each channel, in CLAP's numbers and in SMPTE order.
    map: &'static [u8],
}

/// Projects store an index into this list, so add only at the end.
const CONFIGURATIONS: [Configuration; 16] = [
    Configuration { name: "Stereo", map: STEREO },
    Configuration { name: "Mono", map: MONO },
    Configuration { name: "LCR", map: &[0, 1, 2] },
    Configuration { name: "Quad", map: &[0, 1, 4, 5] },
    Configuration { name: "5.0", map: &[0, 1, 2, 4, 5] },
    Configuration { name: "5.1", map: &[0, 1, 2, 3, 4, 5] },
    Configuration { name: "7.1", map: &[0, 1, 2, 3, 9, 10, 4, 5] },
    Configuration { name: "7.1.2", map: &[0, 1, 2, 3, 9, 10, 4, 5, 18, 19] },
    Configuration { name: "7.1.4", map: &[0, 1, 2, 3, 9, 10, 4, 5, 12, 14, 15, 17] },
    Configuration { name: "LCRS", map: &[0, 1, 2, 8] },
    Configuration { name: "6.0", map: &[0, 1, 2, 4, 5, 8] },
    Configuration { name: "6.1", map: &[0, 1, 2, 3, 4, 5, 8] },
    Configuration { name: "7.0", map: &[0, 1, 2, 9, 10, 4, 5] },
    Configuration { name: "5.1.2", map: &[0, 1, 2, 3, 4, 5, 18, 19] },
    Configuration { name: "5.1.4", map: &[0, 1, 2, 3, 4, 5, 12, 14, 15, 17] },
    Configuration { name: "9.1.6", map: &[0, 1, 2, 3, 9, 10, 4, 5, 6, 7, 12, 14, 18, 19, 15, 17] },
];

fn configuration_map(id: ClapId) -> Option<&'static [u8]> {
    CONFIGURATIONS.get(id.get() as usize).map(|entry| entry.map)
}

fn port_type(map: &[u8]) -> Option<AudioPortType<'static>> {
    Some(match map {
        MONO => AudioPortType::MONO,
        STEREO => AudioPortType::STEREO,
        _ => AudioPortType::SURROUND,
    })
}

fn describe_port(map: &[u8], index: u32, is_input: bool, writer: &mut AudioPortInfoWriter) {
    if index == 0 {
        writer.set(&AudioPortInfo {
            id: ClapId::new(u32::from(!is_input)),
            name: if is_input { b"Input" } else { b"Output" },
            channel_count: map.len() as u32,
            flags: AudioPortFlags::IS_MAIN,
            port_type: port_type(map),
            in_place_pair: Some(ClapId::new(u32::from(is_input))),
        });
    } else if is_input && index == SIDE_CHAIN_INDEX {
        writer.set(&AudioPortInfo {
            id: ClapId::new(2),
            name: b"Dialogue",
            channel_count: 2,
            flags: AudioPortFlags::empty(),
            port_type: port_type(STEREO),
            in_place_pair: None,
        });
    }
}

/// The map that a request asks for, if the plugin can take it.
fn requested_map(request: &AudioPortRequest) -> Option<Vec<u8>> {
    let details = request.details();
    let map = match details.downcast::<SurroundConfig>() {
        Some(config) => config.as_raw().to_vec(),
        None if details.port_type().is_some_and(|kind| kind.0 == c"ambisonic") => return None,
        None => CONFIGURATIONS.iter().find(|entry| entry.map.len() == details.channel_count() as usize)?.map.to_vec(),
    };
    (request.port_index() == 0 && speakers::from_clap(&map).is_some()).then_some(map)
}

impl MainThread<'_> {
    /// The one map that all the requests ask for. A port that is not named follows the other.
    fn agreed_map(&self, requests: &[AudioPortRequest]) -> Option<Vec<u8>> {
        let is_stereo_side_chain = |it: &&AudioPortRequest| {
            it.is_input() && it.port_index() == SIDE_CHAIN_INDEX && it.details().channel_count() == 2
        };
        let maps: Vec<_> = requests
            .iter()
            .filter(|request| !is_stereo_side_chain(request))
            .map(requested_map)
            .collect::<Option<_>>()?;
        let map = maps.first().cloned().unwrap_or_else(|| self.channel_map.borrow().clone());
        (self.active_mode.get().is_none() && maps.iter().all(|other| *other == map)).then_some(map)
    }
}

impl PluginAudioPortsImpl for MainThread<'_> {
    fn count(&self, is_input: bool) -> u32 {
        1 + u32::from(is_input)
    }

    fn get(&self, index: u32, is_input: bool, writer: &mut AudioPortInfoWriter) {
        describe_port(&self.channel_map.borrow(), index, is_input, writer);
    }
}

impl PluginAudioPortsConfigImpl for MainThread<'_> {
    fn count(&self) -> u32 {
        CONFIGURATIONS.len() as u32
    }

    fn get(&self, index: u32, writer: &mut AudioPortConfigWriter) {
        let Some(Configuration { name, map }) = CONFIGURATIONS.get(index as usize) else { return };
        let port = Some(MainPortInfo { channel_count: map.len() as u32, port_type: port_type(map) });
        writer.write(&AudioPortsConfiguration {
            id: ClapId::new(index),
            name: name.as_bytes(),
            input_port_count: 2,
            output_port_count: 1,
            main_input: port,
            main_output: port,
        });
    }

    fn select(&self, id: ClapId) -> Result<(), PluginError> {
        self.channel_map.replace(configuration_map(id).ok_or(PluginError::Message("no such configuration"))?.into());
        Ok(())
    }
}

impl PluginAudioPortsConfigInfoImpl for MainThread<'_> {
    fn current_config(&self) -> Option<ClapId> {
        let index = CONFIGURATIONS.iter().position(|entry| entry.map == *self.channel_map.borrow())?;
        Some(ClapId::new(index as u32))
    }

    fn get(&self, id: ClapId, index: u32, is_input: bool, writer: &mut AudioPortInfoWriter) {
        configuration_map(id).into_iter().for_each(|map| describe_port(map, index, is_input, writer));
    }
}

impl PluginConfigurableAudioPortsImpl for MainThread<'_> {
    fn can_apply_configuration(&self, requests: &[AudioPortRequest]) -> bool {
        self.agreed_map(requests).is_some()
    }

    fn apply_configuration(&self, requests: &[AudioPortRequest]) -> bool {
        self.agreed_map(requests).map(|map| self.channel_map.replace(map)).is_some()
    }
}

impl PluginSurroundImpl for MainThread<'_> {
    fn is_channel_mask_supported(&self, mask: SurroundChannels) -> bool {
        speakers::from_clap(&Vec::from_iter((0..64).filter(|bit| mask.bits() >> bit & 1 == 1))).is_some()
    }

    fn get_channel_map(&self, _: bool, port_index: u32, writer: &mut SurroundMapWriter) {
        if port_index == 0 {
            writer.set(self.channel_map.borrow().iter().filter_map(|&position| SurroundChannel::from_raw(position)));
        }
    }
}
