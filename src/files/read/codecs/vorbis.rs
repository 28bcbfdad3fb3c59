//! Vorbis with more than two channels. symphonia undoes their coupling in the wrong order, so lewton decodes it.

use super::codec::{Codec, OpenedCodec, Packet};
use super::guard::guard_decoder;
use crate::files::error::{Error, Result};
use crate::files::formats::pcm::Audio;
use crate::files::formats::speakers::vorbis_order;
use lewton::audio::{PreviousWindowRight, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};

const IDENTIFICATION_LEN: usize = 30;

struct Vorbis {
    identification: IdentHeader,
    setup: SetupHeader,
    overlap: PreviousWindowRight,
    order: Vec<usize>,
}

/// `headers` are the identification header and the setup header.
pub(super) fn open(headers: &[u8]) -> Option<OpenedCodec> {
    let (first, last) = headers.split_at_checked(IDENTIFICATION_LEN)?;
    let identification = guard_decoder(|| read_header_ident(first)).ok()?.ok()?;
    let (hz, channels) = (identification.audio_sample_rate, identification.audio_channels);
    let block_sizes = (identification.blocksize_0, identification.blocksize_1);
    let setup = guard_decoder(|| read_header_setup(last, channels, block_sizes)).ok()?.ok()?;
    let (order, mask) = vorbis_order(channels.into());
    Some(OpenedCodec::new(
        Vorbis { identification, setup, overlap: PreviousWindowRight::new(), order },
        hz,
        channels.into(),
        mask,
    ))
}

impl Codec for Vorbis {
    fn decode(&mut self, packet: &Packet, audio: &mut Audio) -> Result<()> {
        let decode = || read_audio_packet_generic(&self.identification, &self.setup, &packet.data, &mut self.overlap);
        let mut decoded: Audio = guard_decoder(decode)?.map_err(Error::malformed)?;
        audio
            .iter_mut()
            .zip(&self.order)
            .for_each(|(channel, &source)| *channel = std::mem::take(&mut decoded[source]));
        Ok(())
    }
}
