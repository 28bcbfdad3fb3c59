//! The packets of a track in MP4 or MOV, with their times.

use super::clock::Timing;
use super::codecs::Packet;
use super::demuxer::Demuxer;
use super::packets::Packets;
use super::pcm::BLOCK_BYTES;
use super::stream::StreamCondition;
use crate::files::error::{Result, ensure};
use crate::files::formats::bytes::MAX_METADATA;
use crate::files::formats::mp4::description::Pcm;
use crate::files::formats::mp4::samples::Run;
use crate::files::formats::mp4::times::Times;
use crate::files::formats::part::Part;
use std::collections::VecDeque;
use std::io::Read;

/// The times of a track's samples.
pub(super) struct Schedule {
    pub times: Times,
    pub timing: Timing,
}

impl Schedule {
    /// When the next sample is due, in seconds. It and the others of this many are then passed.
    fn take(&mut self, samples: u64) -> Option<f64> {
        let now = self.times.now();
        self.times.pass(samples);
        now.map(|ticks| ticks as f64 * self.timing.tick)
    }
}

/// Compressed audio, in which each sample is a packet.
pub(super) struct CodedPackets {
    pub demuxer: Demuxer,
    pub schedule: Schedule,
}

impl Packets for CodedPackets {
    fn timing(&self) -> Timing {
        self.schedule.timing
    }

    fn next(&mut self, condition: &mut StreamCondition) -> Result<Option<Packet>> {
        Ok(self.demuxer.next(condition)?.map(|packet| Packet { time: self.schedule.take(1), ..packet }))
    }
}

/// PCM, read straight from the file.
pub(super) struct PcmPackets {
    file: Part,
    runs: VecDeque<Run>,
    frame_bytes: u64,
    schedule: Schedule,
}

impl PcmPackets {
    /// Fails if the sizes and times of the samples belie their description, which would then decode to noise.
    pub fn new(file: &Part, runs: Vec<Run>, pcm: Pcm, hz: u32, schedule: Schedule) -> Result<PcmPackets> {
        /// The narrowest mistake, 24 bits for 32, gives a third more frames. Overlaps give far fewer.
        const MOST_EXCESS: f64 = 1.25;
        let (frame_bytes, len) = (pcm.frame_bytes(), |run: &Run| run.bytes.end - run.bytes.start);
        let seconds = runs.iter().map(|run| len(run) as f64).sum::<f64>() / frame_bytes as f64 / f64::from(hz);
        let ticks = schedule.times.end().saturating_sub(schedule.times.now().unwrap_or(0));
        ensure!(
            runs.iter().all(|run| run.sample_len.unwrap_or(len(run)) % frame_bytes == 0)
                && seconds <= MOST_EXCESS * (ticks as f64 + 1.0) * schedule.timing.tick,
            Malformed,
            "its sample format is in doubt: its tables do not fit the {} channels of {} bits that it describes",
            pcm.channels,
            8 * pcm.stored.width()
        );
        let runs = runs.into_iter().filter(|run| !run.bytes.is_empty()).collect();
        Ok(PcmPackets { file: file.clone(), runs, frame_bytes, schedule })
    }
}

impl Packets for PcmPackets {
    fn timing(&self) -> Timing {
        self.schedule.timing
    }

    fn next(&mut self, _: &mut StreamCondition) -> Result<Option<Packet>> {
        let Some(run) = self.runs.front_mut() else { return Ok(None) };
        let block_len = |unit: u64| (BLOCK_BYTES as u64 / unit).max(1) * unit;
        // A packet ends where the spacing of the samples changes, so that a gap falls between two packets.
        let (len, count) = match run.sample_len {
            Some(each) => {
                let count = run.count.min(self.schedule.times.even_count()).min(block_len(each) / each);
                (count * each, count)
            }
            None => (block_len(self.frame_bytes).min(run.bytes.end - run.bytes.start), run.count),
        };
        let there = len.min(MAX_METADATA).min(self.file.len().saturating_sub(run.bytes.start));
        let mut data = vec![0; (there - there % self.frame_bytes) as usize];
        ensure!(!data.is_empty(), Malformed, "truncated");
        self.file.from(run.bytes.start).read_exact(&mut data)?;
        (run.bytes.start, run.count) = (run.bytes.start + data.len() as u64, run.count - count);
        // What is left of a sample that was cut is no whole sample.
        run.sample_len.take_if(|_| (data.len() as u64) < len);
        self.runs.pop_front_if(|run| run.bytes.is_empty());
        Ok(Some(Packet { time: self.schedule.take(count).filter(|_| count > 0), ..data.into() }))
    }
}
