//! The host's streams, which carry saved state.

use super::values::from_wide;
use crate::plugin::worker::state::Scope;
use std::io;
use vst3::ComRef;
use vst3::Steinberg::Vst::{IAttributeListTrait, IStreamAttributes, IStreamAttributesTrait, PresetAttributes};
use vst3::Steinberg::{IBStream, IBStreamTrait, kResultOk};

pub struct Stream<'a>(pub ComRef<'a, IBStream>);

/// The SDK counts bytes in an `i32`, so a long state is moved in parts.
const MAX_BYTES_PER_CALL: usize = 1 << 20;

impl Stream<'_> {
    /// What the host says that the state is for.
    pub fn scope(&self) -> Scope {
        let Some(attributes) = self.0.cast::<IStreamAttributes>() else { return Scope::Unknown };
        // SAFETY: the list is null or belongs to the stream.
        let Some(list) = (unsafe { ComRef::from_raw(attributes.getAttributes()) }) else { return Scope::Unknown };
        let text = |key| {
            let mut buffer = [0; 1024];
            // SAFETY: the key is a C string, and the size is the buffer's.
            let result = unsafe { list.getString(key, buffer.as_mut_ptr(), size_of_val(&buffer) as u32) };
            Some(from_wide(buffer)).filter(|text| result == kResultOk && !text.is_empty())
        };
        match text(PresetAttributes::kStateType).as_deref() {
            Some("Project") => Scope::Project,
            Some(_) => Scope::Preset,
            None if text(PresetAttributes::kFilePathStringType).is_some_and(|it| it.ends_with(".vstpreset")) => {
                Scope::Preset
            }
            None => Scope::Unknown,
        }
    }
}

impl io::Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (len, mut count) = (buffer.len().min(MAX_BYTES_PER_CALL) as i32, 0);
        // SAFETY: the buffer holds `len` bytes. Hosts differ on the result at the end, so the count decides.
        unsafe { self.0.read(buffer.as_mut_ptr().cast(), len, &mut count) };
        Ok(count.clamp(0, len) as usize)
    }
}

impl io::Write for Stream<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (len, mut count) = (bytes.len().min(MAX_BYTES_PER_CALL) as i32, 0);
        // SAFETY: there are `len` bytes, and the host only reads them.
        let result = unsafe { self.0.write(bytes.as_ptr().cast_mut().cast(), len, &mut count) };
        if result == kResultOk { Ok(count.clamp(0, len) as usize) } else { Err(io::ErrorKind::Other.into()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
