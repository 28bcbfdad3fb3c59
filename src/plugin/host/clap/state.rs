//! Saved state. In CLAP the JSON comes after its length, a little-endian `u64`.

use super::plugin::MainThread;
use crate::plugin::worker::state::Scope;
use clack_extensions::params::{HostParams, ParamRescanFlags};
use clack_extensions::state::PluginStateImpl;
use clack_extensions::state_context::{PluginStateContextImpl, StateContextType};
use clack_plugin::prelude::*;
use clack_plugin::stream::{InputStream, OutputStream};
use std::io::{Read, Write};

fn scope(context: StateContextType) -> Scope {
    if context == StateContextType::ForPreset { Scope::Preset } else { Scope::Project }
}

impl MainThread<'_> {
    fn write_state(&self, output: &mut OutputStream, scope: Scope) -> Result<(), PluginError> {
        let state = self.shared.instance.worker.save(scope);
        output.write_all(&(state.len() as u64).to_le_bytes())?;
        Ok(output.write_all(&state)?)
    }

    fn read_state(&self, input: &mut InputStream, scope: Scope) -> Result<(), PluginError> {
        let (mut len, mut state) = ([0; 8], Vec::new());
        input.read_exact(&mut len)?;
        input.take(u64::from_le_bytes(len)).read_to_end(&mut state)?;
        self.shared.instance.worker.load(&state, scope)?;
        if let Some(params) = self.host.get_extension::<HostParams>() {
            params.rescan(&self.host, ParamRescanFlags::VALUES);
        }
        self.follow_mode();
        Ok(())
    }
}

impl PluginStateImpl for MainThread<'_> {
    fn save(&self, output: &mut OutputStream) -> Result<(), PluginError> {
        self.write_state(output, Scope::Unknown)
    }

    fn load(&self, input: &mut InputStream) -> Result<(), PluginError> {
        self.read_state(input, Scope::Unknown)
    }
}

impl PluginStateContextImpl for MainThread<'_> {
    fn save(&self, output: &mut OutputStream, context: StateContextType) -> Result<(), PluginError> {
        self.write_state(output, scope(context))
    }

    fn load(&self, input: &mut InputStream, context: StateContextType) -> Result<(), PluginError> {
        self.read_state(input, scope(context))
    }
}
