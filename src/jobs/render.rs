//! Processes an input into a draft of a new file.

use super::conversion::Converter;
use super::follower::Step;
use super::leader::Leader;
use super::processor::{Processor, amplify};
use super::verify::{ReadBack, Sampler, Written, read_back};
use crate::delivery::report::{Presentation, Report};
use crate::delivery::save::{Draft, Existing};
use crate::delivery::warnings::{LeftOut, WriteWarning};
use crate::delivery::{Dialnorm, Warning};
use crate::files::error::{Error, Result, Within, ensure};
use crate::files::formats::speakers::mask_of;
use crate::files::read::{LayoutSource, StreamCondition};
use crate::files::tags::NewDialnorm;
use crate::files::wav::bext::BextLoudness;
use crate::files::write::{Provenance, Stored, Target, WriteOrder, Writer};
use crate::files::{Audio, Encoding, Input, ReadOptions, Source, StreamInfo, tags};
use crate::layout::{ChannelOrder, Layout};
use crate::meter::grid::cell_seconds;
use crate::meter::{Analyser, Extras, Measurement, Readings};
use crate::units::{Db, Lu};
use std::path::{Path, PathBuf};

/// What a job tells the user when it stops before its output has a name.
pub(super) const NOTHING_WRITTEN: &str = "nothing was written";

/// How to store the samples.
#[derive(Clone, Copy, Default)]
pub(super) struct Coding {
    /// The bit rate of a lossy codec, in kbit/s.
    pub bit_rate: Option<u32>,
    /// A gain after the processor, against what the codec does to the loudness.
    pub trim: Db,
    /// Whether integers get 24 bits at least. Files need that if they have to sum to another.
    pub is_deep: bool,
    /// The length of a start that is neither processed nor measured.
    pub leader_seconds: f64,
    /// What is done to the input ahead of the processor.
    pub converter: Converter,
}

impl Coding {
    pub fn encoding(self, target: Target, info: &StreamInfo) -> Encoding {
        self.converter.encoding.unwrap_or(match target.encoding_for(info) {
            Encoding::Integer(..24) if self.is_deep => Encoding::Integer(24),
            encoding => encoding,
        })
    }
}

/// A file that has been written and measured, and does not have its name yet.
pub(super) struct Rendering {
    pub measurement: Measurement,
    pub processing: Processing,
    pub warnings: Vec<Warning>,
    /// For a lossy codec: the readings of what left the processor.
    pub uncoded: Option<Readings>,
    /// The line-up tone that was left as it was, as it reads back.
    pub leader: Option<Leader>,
    pub file: PendingFile,
}

/// What the gain stage did.
#[derive(Clone, Default)]
pub(super) struct Processing {
    /// The limiter's deepest gain reduction.
    pub limiting: Db,
    /// The same for each cell, in dB.
    pub limiting_by_cell: Vec<f32>,
    /// Where the leveller started new programmes, in seconds.
    pub transitions: Vec<f64>,
}

/// A draft, and the name that it is to get. Dropping it removes the draft.
pub(super) struct PendingFile {
    draft: Draft,
    destination: PathBuf,
    replaces_input: bool,
    /// The new tracks, if they are AC-3. Their dialnorm is set once the loudness is final.
    ac3_tracks: Vec<usize>,
}

/// Files label their speakers with a mask, which implies WAV's order. Gives that layout, and the source of each channel.
pub(super) fn in_labelled_order(layout: Layout) -> (Layout, Vec<usize>) {
    let candidates = [layout, layout.in_order(ChannelOrder::Wav), layout.in_order(ChannelOrder::Smpte)];
    let labelled = candidates.into_iter().find(|candidate| mask_of(candidate) != 0).unwrap_or(layout);
    (labelled, labelled.places_in(&layout))
}

/// Processes an input into a draft beside `destination`, and measures the draft. The name's ending picks the format.
pub(super) fn render(
    input: &Input,
    read: &ReadOptions,
    step: impl Into<Step>,
    destination: &Path,
    extras: Extras,
    coding: Coding,
) -> Result<Rendering> {
    Target::for_path(destination)?;
    render_source(input, coding.converter.apply(input.source(read)?)?, step.into(), destination, extras, coding)
}

/// The same for a pass over `input` that has been opened.
pub(super) fn render_source(
    input: &Input,
    source: Source,
    step: Step,
    destination: &Path,
    extras: Extras,
    coding: Coding,
) -> Result<Rendering> {
    let (target, info) = (Target::for_path(destination)?, source.info.clone());
    info.require_programme().so(NOTHING_WRITTEN)?;
    let mut draft = Draft::beside(destination).writing(destination)?;
    // Tracks that go back to their places keep their order, and so do channels whose order both files name.
    let names_own_order = info.layout_source == LayoutSource::Named && target.names_any_order(&info);
    let (layout, channel_sources) = if target.holds_tracks() && info.tracks.len() > 1 || names_own_order {
        (info.layout, Vec::from_iter(0..info.layout.channels()))
    } else {
        in_labelled_order(info.layout)
    };
    let encoding = coding.encoding(target, &info);
    let is_plain_copy =
        !info.is_processed && info.encoding == Some(encoding) && matches!(step, Step::Own(Processor::Gain(Db(0.0))));
    let order = WriteOrder {
        origin: input.file(),
        provenance: Provenance::new(input, &source, &channel_sources),
        info: &info,
        layout,
        encoding,
        dither: !is_plain_copy,
        bit_rate: coding.bit_rate,
        starts: target.holds_tracks().then(|| input.starts(&source)).transpose()?,
    };
    let writer = target.writer(&mut draft, &order).writing(destination)?;
    let stored = writer.stored(&order);

    let (left_out, replaces_input) = (left_out(&info, target, &*writer), input.is_read_from(destination));
    if replaces_input && !left_out.is_empty() {
        return Err(Error::WouldLose(left_out));
    }
    let mut warnings =
        Vec::from_iter(changes(&order, stored, left_out).chain(writer.warnings().iter().cloned()).map(Warning::from));
    let copied = Vec::from_iter(info.typed_left_out.iter().filter(|part| target.copies(part)).cloned());
    warnings.extend((!copied.is_empty()).then(|| WriteWarning::CopiedUnchanged(copied).into()));

    let uncoded = stored.encoding.is_none().then(|| Analyser::new(info.rate, info.layout));
    let sampler = Sampler::new(layout.channels());
    let mut sink =
        Sink { writer, destination, channel_sources, trim: coding.trim, uncoded, sampler, programme_frames: 0 };
    let (processing, condition) = process(source, step, info.rate.frames(coding.leader_seconds), &mut sink)?;
    warnings.extend(condition.require_whole().so(NOTHING_WRITTEN)?.into_iter().map(Warning::from));
    sink.writer.finish().writing(destination)?;
    if let Target::Ffmpeg(_) = target {
        draft = tags::transplant(&order, draft, destination).writing(destination)?;
    }

    let written = Written {
        target,
        order: &order,
        stored,
        leader_seconds: coding.leader_seconds,
        frames: sink.programme_frames,
        sampler: sink.sampler,
    };
    let ReadBack { measurement, leader, changes } =
        flush_and_read_back(input, &mut draft, written, extras).writing(destination)?;
    warnings.extend(changes.into_iter().map(Warning::from));
    tags::renew_loudness(&mut draft, BextLoudness::of(&measurement.readings())).writing(destination)?;
    let uncoded = sink.uncoded.map(|analyser| analyser.finish().readings());
    let ac3_tracks = if stored.has_dialnorm { order.new_tracks() } else { Vec::new() };
    let file = PendingFile { draft, destination: destination.into(), replaces_input, ac3_tracks };
    Ok(Rendering { measurement, processing, warnings, uncoded, leader, file })
}

/// Takes processed audio to the writer.
struct Sink<'a> {
    writer: Box<dyn Writer>,
    destination: &'a Path,
    /// For each channel of the file, the channel of the audio that goes there.
    channel_sources: Vec<usize>,
    trim: Db,
    /// Measures what goes to a lossy codec, before the trim.
    uncoded: Option<Analyser>,
    sampler: Sampler,
    programme_frames: u64,
}

impl Sink<'_> {
    fn write_programme(&mut self, audio: &mut Audio) -> Result<()> {
        self.programme_frames += audio[0].len() as u64;
        self.uncoded.iter_mut().for_each(|analyser| analyser.push(audio));
        amplify(audio, self.trim);
        self.sampler.push(audio);
        self.write_unchanged(audio)
    }

    fn write_unchanged(&mut self, audio: &mut Audio) -> Result<()> {
        let mut ordered: Audio =
            self.channel_sources.iter().map(|&source| std::mem::take(&mut audio[source])).collect();
        self.writer.write(&ordered).writing(self.destination)?;
        // The buffers go back, for the decoder to fill again.
        self.channel_sources.iter().zip(ordered.drain(..)).for_each(|(&source, samples)| audio[source] = samples);
        Ok(())
    }
}

/// Copies the first `leader_frames` of `source`, and takes the rest through `step`.
fn process(
    source: Source,
    mut step: Step,
    mut leader_frames: usize,
    sink: &mut Sink,
) -> Result<(Processing, StreamCondition)> {
    let (channels, mut frames_read) = (source.info.layout.channels(), 0);
    let condition = source.read_blocks(|audio| {
        if let len @ 1.. = leader_frames.min(audio[0].len()) {
            leader_frames -= len;
            sink.write_unchanged(&mut audio.iter_mut().map(|channel| channel.drain(..len).collect()).collect())?;
        }
        frames_read += audio[0].len() as u64;
        match &mut step {
            Step::Own(Processor::Gain(gain)) => amplify(audio, *gain),
            Step::Own(Processor::Stage(stage)) => stage.process(audio),
            Step::Follow(follower) => follower.apply(audio)?,
        }
        sink.write_programme(audio)
    })?;
    let Step::Own(Processor::Stage(mut stage)) = step else { return Ok((Processing::default(), condition)) };
    let mut tail = vec![Vec::new(); channels];
    stage.finish(&mut tail);
    sink.write_programme(&mut tail)?;
    let frames_written = sink.programme_frames;
    ensure!(
        frames_written == frames_read,
        Verification,
        "{frames_read} samples were read, and {frames_written} written"
    );
    let processing = Processing {
        limiting: stage.deepest_limiting(),
        limiting_by_cell: stage.limiting_by_cell().into(),
        transitions: stage.transitions().iter().map(|&cell| cell_seconds(cell)).collect(),
    };
    Ok((processing, condition))
}

/// The disk takes the file in while it is measured.
fn flush_and_read_back(input: &Input, draft: &mut Draft, written: Written, extras: Extras) -> Result<ReadBack> {
    let file = draft.file().try_clone()?;
    // What ffmpeg has encoded may be only one of several tries.
    let is_encoded = matches!(written.target, Target::Ffmpeg(_));
    let flush = || if is_encoded { Ok(()) } else { file.sync_data() };
    let (read, flushed) = std::thread::scope(|scope| {
        let flushing = scope.spawn(flush);
        (read_back(&input.companion(draft.path()), written, extras), flushing.join())
    });
    flushed.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
    read.within("it did not read back, and was not kept")
}

/// How the output will differ from the input, other than in level.
fn changes(order: &WriteOrder, stored: Stored, left_out: Vec<LeftOut>) -> impl Iterator<Item = WriteWarning> + use<> {
    let depth = match (order.info.encoding, order.encoding) {
        _ if stored.encoding.is_none() => None,
        (Some(old @ (Encoding::Float32 | Encoding::Float64)), new) if old != new => Some(WriteWarning::FloatsLost),
        (Some(Encoding::Integer(..=16)), Encoding::Integer(24)) => Some(WriteWarning::DeepenedForStems),
        _ => None,
    };
    let lacking = (!left_out.is_empty()).then_some(WriteWarning::NotInOutput(left_out));
    let reordered = (order.layout != order.info.layout).then_some(WriteWarning::ChannelsReordered(order.layout));
    [lacking, reordered, depth].into_iter().flatten()
}

/// What the input holds, and the output will not.
fn left_out(info: &StreamInfo, target: Target, writer: &dyn Writer) -> Vec<LeftOut> {
    let unread = info.typed_left_out.iter().filter(|part| !target.copies(part));
    let picture = (info.has_video && !matches!(target, Target::Ffmpeg(_))).then_some(LeftOut::Picture);
    let channel_order =
        (info.is_rerouted && !info.is_folded && info.typed_left_out.is_empty()).then_some(LeftOut::ChannelOrder);
    unread.chain(writer.left_out()).cloned().chain(picture).chain(channel_order).collect()
}

impl Rendering {
    pub fn is_lossy(&self) -> bool {
        self.uncoded.is_some()
    }

    /// For a lossy codec: how much louder the file is than what left the processor.
    pub fn drift(&self) -> Option<Lu> {
        let both = self.uncoded?.loudness().zip(self.measurement.readings().loudness());
        Some(both.map_or(Lu(0.0), |(uncoded, coded)| coded - uncoded))
    }

    pub fn warn_of(&mut self, warnings: impl IntoIterator<Item: Into<Warning>>) {
        self.warnings.extend(warnings.into_iter().map(Into::into));
    }

    /// Has AC-3 state the loudness that it was measured to have. A silent programme keeps the encoder's default.
    pub fn set_dialnorm(&mut self, input: &Input) -> Result<()> {
        let PendingFile { draft, destination, ac3_tracks, .. } = &mut self.file;
        if ac3_tracks.is_empty() {
            return Ok(());
        }
        let loudness = Dialnorm::spoken_loudness(&self.measurement).or(self.measurement.readings().loudness());
        let Some(value) = loudness.map(Dialnorm::nearest) else { return Ok(()) };
        let tracks = Vec::from_iter(ac3_tracks.iter().map(|&track| NewDialnorm { track, value, frames: None }));
        let copy = input.companion(draft.path());
        tags::set_dialnorms_of_draft(draft, &copy, &tracks).within("its dialnorm could not be set").writing(destination)
    }

    /// The report of the file, under the name that it is to get.
    pub fn report(&self, presentation: Presentation) -> Report {
        let mut report = Report::new(self.file.destination.to_string_lossy().into(), &self.measurement, presentation);
        report.layout_origin = "as written";
        self.leader.iter().for_each(|leader| report.follow_lineup(leader.tone, &leader.channels));
        report.warn_of(self.warnings.clone());
        report
    }
}

impl PendingFile {
    pub fn draft_path(&self) -> &Path {
        self.draft.path()
    }

    pub fn destination(&self) -> &Path {
        &self.destination
    }

    /// Gives the file its name.
    pub fn commit(self, existing: Existing) -> Result<()> {
        let is_in_place = self.replaces_input && existing == Existing::Replace;
        if is_in_place { self.draft.commit_to_all_links() } else { self.draft.commit(existing) }
            .writing(&self.destination)
    }
}
