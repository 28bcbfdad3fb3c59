//! The optional analyses, which need the audio itself and run on the worker thread.

use crate::layout::Layout;
use crate::meter::classic::ClassicMeters;
use crate::meter::spectrum::SpectrumAnalyser;
use crate::meter::stereo::StereoMeter;
use crate::meter::surround::{Overload, SurroundMeter};
use crate::meter::timeline::{Side, Sides};
use crate::meter::{Annotator, Edge, Extras, Finding, Fragment, Slicer, StemLevel};
use crate::plugin::link::feed::SegmentPosition;
use crate::units::{Power, SampleRate};

/// An overload starts on a 100 ms boundary, so it is placed by the offset that held in the middle of that cell.
const HALF_CELL_SECONDS: f64 = 0.05;

/// The format of the audio, and which analyses to run on which side. A change starts the analysers afresh.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct AudioSetup {
    pub rate: SampleRate,
    pub layout: Layout,
    pub side: Side,
    pub extras: Extras,
}

/// The numbering of cells that a finding refers to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Grid {
    /// Cells count from the host's position zero.
    Timeline,
    /// Cells count from the start of the running meter's segment with this number.
    Running(u32),
}

/// A finding, and the cell that it is about.
#[derive(Clone, Copy)]
pub(super) struct CellFinding {
    pub grid: Grid,
    pub cell: i64,
    pub finding: Finding,
}

/// Maps the surround meter's own count of frames to the host's position, until the next jump of the transport.
struct PositionOffset {
    /// The first frame, by the surround meter's count, that the offset applies to.
    from_frame: i64,
    /// What to add to that count to get the host's position.
    offset_frames: i64,
}

/// Finds speech and HELM in one unbroken run of audio on one grid.
struct GridAnnotator {
    grid: Grid,
    /// The position on the grid that continues the run.
    next_frame: i64,
    annotator: Annotator,
    /// Measures the side-chain, while that says where the dialogue is.
    stem: Option<Slicer>,
}

/// The side-chain's level in a cell, if the fragment covers the whole cell.
fn stem_level(fragment: &Fragment) -> Option<Finding> {
    let power = fragment.slices.iter().map(|slice| Power(slice.power.into())).sum();
    fragment.is_whole().then(|| Finding::Stem(StemLevel::of(power)))
}

pub(super) struct Analysers {
    pub setup: AudioSetup,
    /// One annotator for the timeline and one for the running meter, whose cells do not line up.
    annotators: [Option<GridAnnotator>; 2],
    /// The findings that the session has yet to store.
    pub findings: Vec<CellFinding>,
    pub spectrum: Option<SpectrumAnalyser>,
    pub stereo: Option<StereoMeter>,
    pub surround: Option<SurroundMeter>,
    /// How many frames the surround meter has been given.
    surround_frames: i64,
    /// One entry for each jump of the transport, in order.
    position_offsets: Vec<PositionOffset>,
    pub classic: Option<ClassicMeters>,
}

impl Analysers {
    pub fn new(setup: AudioSetup) -> Analysers {
        let AudioSetup { rate, layout, extras, .. } = setup;
        Analysers {
            setup,
            annotators: [None, None],
            findings: Vec::new(),
            spectrum: None,
            stereo: None,
            surround: extras.surround.map(|downmix| SurroundMeter::new(rate, layout, downmix)),
            surround_frames: 0,
            position_offsets: Vec::new(),
            classic: extras.classic.then(|| ClassicMeters::new(rate, layout.channels())),
        }
    }

    pub fn show_spectrum(&mut self, shown: bool) {
        if shown != self.spectrum.is_some() {
            self.spectrum = shown.then(|| SpectrumAnalyser::new(self.setup.rate, &self.setup.layout));
        }
    }

    pub fn show_stereo(&mut self, shown: bool) {
        if shown != self.stereo.is_some() {
            self.stereo = StereoMeter::new(self.setup.rate, &self.setup.layout).filter(|_| shown);
        }
    }

    pub fn push(
        &mut self,
        audio: &Sides<Vec<Vec<f32>>>,
        side_chain: &[f32],
        position: Option<i64>,
        segment: SegmentPosition,
        counts: bool,
    ) {
        let shown = &audio[self.setup.side];
        self.spectrum.iter_mut().for_each(|spectrum| spectrum.push(shown));
        self.stereo.iter_mut().for_each(|stereo| stereo.push(shown));
        self.classic.iter_mut().for_each(|classic| classic.push(shown));
        if let Some(surround) = self.surround.as_mut().filter(|_| counts) {
            surround.push(shown);
            let offset_frames = position.map_or(0, |position| position - self.surround_frames);
            if self.position_offsets.last().is_none_or(|last| last.offset_frames != offset_frames) {
                self.position_offsets.push(PositionOffset { from_frame: self.surround_frames, offset_frames });
            }
            self.surround_frames += shown[0].len() as i64;
        }

        let AudioSetup { rate, layout, extras: Extras { dialogue, helm, .. }, .. } = self.setup;
        let places = [
            position.map(|position| (Grid::Timeline, position)),
            Some((Grid::Running(segment.number), segment.frames)),
        ];
        for (index, place) in places.into_iter().enumerate() {
            let place = place.filter(|_| counts && (dialogue || helm));
            let (current, has_stem) = (self.annotators[index].as_ref(), !side_chain.is_empty());
            let continues = match (current, place) {
                (Some(current), Some((grid, frame))) => {
                    current.grid == grid && current.next_frame == frame && current.stem.is_some() == has_stem
                }
                (None, None) => true,
                _ => false,
            };
            if !continues {
                self.finish(index);
                self.annotators[index] = place.map(|(grid, next_frame)| GridAnnotator {
                    grid,
                    next_frame,
                    annotator: Annotator::new(rate, &layout, next_frame, dialogue && !has_stem, helm),
                    stem: has_stem.then(|| {
                        let mut slicer = Slicer::new(rate, Layout::MONO).with_exact_peaks_above(None);
                        slicer.restart(next_frame, Edge::Cut);
                        slicer
                    }),
                });
            }
            if let Some(GridAnnotator { grid, next_frame, annotator, stem }) = &mut self.annotators[index] {
                annotator.find(&audio[Side::Input], |cell, finding| {
                    self.findings.push(CellFinding { grid: *grid, cell, finding })
                });
                if let Some(stem) = stem {
                    stem.push(&[side_chain], 0..side_chain.len(), |part| {
                        self.findings.extend(stem_level(part).map(|finding| CellFinding {
                            grid: *grid,
                            cell: part.cell,
                            finding,
                        }))
                    });
                }
                *next_frame += shown[0].len() as i64;
            }
        }
    }

    /// Where the downmixes have overloaded, by the host's position if it gave one.
    pub fn overloads(&self) -> Vec<Overload> {
        let hz = f64::from(self.setup.rate.hz());
        let placed = |overload: Overload| {
            let middle_of_first_cell = overload.start + HALF_CELL_SECONDS;
            let begun = self.position_offsets.partition_point(|it| it.from_frame as f64 / hz < middle_of_first_cell);
            let offset = self.position_offsets.get(begun.saturating_sub(1));
            let seconds = offset.map_or(0.0, |offset| offset.offset_frames as f64 / hz);
            Overload { start: overload.start + seconds, end: overload.end + seconds, ..overload }
        };
        self.surround.iter().flat_map(SurroundMeter::overloads).map(placed).collect()
    }

    /// Takes the last findings from the annotators, once the audio has stopped.
    pub fn end(&mut self) {
        (0..self.annotators.len()).for_each(|index| self.finish(index));
    }

    fn finish(&mut self, index: usize) {
        if let Some(GridAnnotator { grid, annotator, stem, .. }) = self.annotators[index].take() {
            if let Some(mut stem) = stem {
                stem.finish(Edge::Cut, |part| {
                    self.findings.extend(stem_level(part).map(|finding| CellFinding { grid, cell: part.cell, finding }))
                });
            }
            annotator.find_rest(|cell, finding| self.findings.push(CellFinding { grid, cell, finding }));
        }
    }
}
