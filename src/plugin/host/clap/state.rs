//! Saved state, which in CLAP follows its length in eight bytes.

use super::plugin::MainThread;
use clack_extensions::params::{HostParams, ParamRescanFlags};
use clack_extensions::state::PluginStateImpl;
use clack_plugin::prelude::*;
use clack_plugin::stream::{InputStream, OutputStream};
use std::io::{Read, Write};

impl PluginStateImpl for MainThread<'_> {
    fn save(&self, output: &mut OutputStream) -> Result<(), PluginError> {
        let state = self.shared.instance.worker.save();
        output.write_all(&(state.len() as u64).to_le_bytes())?;
        Ok(output.write_all(&state)?)
    }

    fn load(&self, input: &mut InputStream) -> Result<(), PluginError> {
        let (mut len, mut state) = ([0; 8], Vec::new());
        input.read_exact(&mut len)?;
        input.take(u64::from_le_bytes(len)).read_to_end(&mut state)?;
        self.shared.instance.worker.load(&state)?;
        if let Some(params) = self.host.get_extension::<HostParams>() {
            params.rescan(&self.host, ParamRescanFlags::VALUES);
        }
        self.follow_mode();
        Ok(())
    }
}
