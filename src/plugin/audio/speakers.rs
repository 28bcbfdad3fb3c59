//! What is heard in place of the output: the monitor, or the generator. It comes after every meter.

use super::fade::Fade;
use crate::gain::generator::{Generator, Signal};
use crate::gain::monitor::Monitor;
use crate::layout::Layout;
use crate::plugin::link::Link;
use crate::units::{Db, SampleRate};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
enum SpeakerSource {
    Output,
    Monitor,
    Generator(Signal, Db),
}

pub(super) struct Speakers {
    monitor: Monitor,
    generator: Generator,
    source: SpeakerSource,
    fade: Fade,
}

impl Speakers {
    pub fn new(rate: SampleRate, layout: Layout) -> Speakers {
        let (monitor, generator) = (Monitor::new(rate, layout, layout), Generator::new(rate, layout));
        Speakers { monitor, generator, source: SpeakerSource::Output, fade: Fade::new(rate) }
    }

    /// Returns to the plain output without a fade, because a render must have none of the monitor or the generator.
    pub fn stop(&mut self) {
        self.source = SpeakerSource::Output;
        self.fade.cancel();
    }

    /// Replaces the output with the monitor or the generator, and fades through silence at each change. With both off,
    /// the audio stays bit for bit as it is.
    pub fn play<C: AsMut<[f32]>>(&mut self, audio: &mut [C], frames: Range<usize>, link: &Link, layout: &Layout) {
        let wanted = match link.monitoring.signal() {
            _ if link.params.bypass.value() => SpeakerSource::Output,
            Some(signal) => SpeakerSource::Generator(signal, link.monitoring.levels().alignment),
            None if link.params.monitor.value() => SpeakerSource::Monitor,
            None => SpeakerSource::Output,
        };
        let mut next = frames.start;
        while next < frames.end {
            if wanted != self.source && self.fade.frames_to_silence() == 0 {
                self.source = wanted;
                self.monitor.reset();
                self.generator.restart(layout);
                self.fade.stay_silent(if wanted == SpeakerSource::Monitor { self.monitor.latency() } else { 0 });
            }
            let is_fading_out = wanted != self.source;
            let end = if is_fading_out { frames.end.min(next + self.fade.frames_to_silence()) } else { frames.end };
            let part = next..end;
            match self.source {
                SpeakerSource::Output => {}
                SpeakerSource::Monitor => {
                    self.monitor.set_layout(layout);
                    self.monitor.process(audio, part.clone(), &link.monitoring.playback(&link.params));
                }
                SpeakerSource::Generator(signal, level) => self.generator.fill(audio, part.clone(), signal, level),
            }
            next = part.end;
            self.fade.apply(audio, part, is_fading_out);
        }
    }
}
