//! Speaker roles, their weights, and the named channel layouts.

use std::fmt;
use std::str::FromStr;

/// The most channels that one programme can have.
pub const MAX_CHANNELS: usize = 64;

/// Where a channel is played from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Speaker {
    /// Front left.
    L,
    /// Front right.
    R,
    /// Front centre, or mono.
    C,
    /// Low-frequency effects.
    Lfe,
    /// Left surround or side, at 90° to 110°.
    Ls,
    /// Right surround or side.
    Rs,
    /// Left rear, beyond 120°.
    Lrs,
    /// Right rear.
    Rrs,
    /// Centre rear.
    Cs,
    /// Between left and centre.
    Lc,
    /// Between right and centre.
    Rc,
    /// Top front left, or top left where there is one pair.
    Ltf,
    /// Top front right.
    Rtf,
    /// Top rear left.
    Ltr,
    /// Top rear right.
    Rtr,
    /// Any other position, or an unknown one.
    Other,
    /// Left wide, at 60°.
    Lw,
    /// Right wide.
    Rw,
    /// Top middle left, where there are other pairs of heights.
    Ltm,
    /// Top middle right.
    Rtm,
}

use Speaker::*;

const LABELS: [(Speaker, &str); 20] = [
    (L, "L"),
    (R, "R"),
    (C, "C"),
    (Lfe, "LFE"),
    (Ls, "Ls"),
    (Rs, "Rs"),
    (Lrs, "Lrs"),
    (Rrs, "Rrs"),
    (Cs, "Cs"),
    (Lc, "Lc"),
    (Rc, "Rc"),
    (Ltf, "Ltf"),
    (Rtf, "Rtf"),
    (Ltr, "Ltr"),
    (Rtr, "Rtr"),
    (Lw, "Lw"),
    (Rw, "Rw"),
    (Ltm, "Ltm"),
    (Rtm, "Rtm"),
    (Other, "X"),
];

/// Other labels that DAWs give to speakers.
const ALIASES: [(Speaker, &str); 9] = [
    (Ls, "Lss"),
    (Rs, "Rss"),
    (Lrs, "Lsr"),
    (Rrs, "Rsr"),
    (Ltf, "Lts"),
    (Rtf, "Rts"),
    (Cs, "S"),
    (Lfe, "Lf"),
    (C, "M"),
];

impl Speaker {
    /// The channel weight of BS.1770-5, annex 3.
    pub fn weight(self) -> f32 {
        match self {
            Lfe => 0.0,
            Ls | Rs | Lw | Rw => 1.41,
            _ => 1.0,
        }
    }

    /// The short name, such as `Ls`.
    pub fn label(self) -> &'static str {
        LABELS.iter().find(|entry| entry.0 == self).map_or("X", |entry| entry.1)
    }

    /// Reads a short name in any letter case.
    pub fn from_label(label: &str) -> Option<Speaker> {
        let mut known = LABELS.iter().chain(&ALIASES);
        known.find(|entry| entry.1.eq_ignore_ascii_case(label)).map(|entry| entry.0)
    }
}

/// The order of the channels within a layout.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ChannelOrder {
    /// L R C LFE Ls Rs, then rears, then heights.
    #[default]
    Smpte,
    /// L C R Ls Rs, then rears, LFE and heights.
    Film,
    /// As SMPTE, but rears come before sides, as in WAV and FLAC files.
    Wav,
}

/// Each name with its speakers in SMPTE order. The first entry for a channel count is assumed.
const NAMED: [(&str, &[Speaker]); 12] = [
    ("mono", &[C]),
    ("stereo", &[L, R]),
    ("lcr", &[L, R, C]),
    ("quad", &[L, R, Ls, Rs]),
    ("lcrs", &[L, R, C, Cs]),
    ("5.0", &[L, R, C, Ls, Rs]),
    ("5.1", &[L, R, C, Lfe, Ls, Rs]),
    ("6.1", &[L, R, C, Lfe, Ls, Rs, Cs]),
    ("7.0", &[L, R, C, Ls, Rs, Lrs, Rrs]),
    ("7.1", &[L, R, C, Lfe, Ls, Rs, Lrs, Rrs]),
    ("7.1.2", &[L, R, C, Lfe, Ls, Rs, Lrs, Rrs, Ltf, Rtf]),
    ("7.1.4", &[L, R, C, Lfe, Ls, Rs, Lrs, Rrs, Ltf, Rtf, Ltr, Rtr]),
];

/// Layouts that have a name, but are never assumed from a channel count.
const RARER: [(&str, &[Speaker]); 10] = [
    ("2.1", &[L, R, Lfe]),
    ("3.1", &[L, R, C, Lfe]),
    ("6.0", &[L, R, C, Ls, Rs, Cs]),
    ("5.1.2", &[L, R, C, Lfe, Ls, Rs, Ltf, Rtf]),
    ("7.0.2", &[L, R, C, Ls, Rs, Lrs, Rrs, Ltf, Rtf]),
    ("5.1.4", &[L, R, C, Lfe, Ls, Rs, Ltf, Rtf, Ltr, Rtr]),
    ("7.0.4", &[L, R, C, Ls, Rs, Lrs, Rrs, Ltf, Rtf, Ltr, Rtr]),
    ("7.1.6", &[L, R, C, Lfe, Ls, Rs, Lrs, Rrs, Ltf, Rtf, Ltm, Rtm, Ltr, Rtr]),
    ("9.1.4", &[L, R, C, Lfe, Ls, Rs, Lrs, Rrs, Lw, Rw, Ltf, Rtf, Ltr, Rtr]),
    ("9.1.6", &[L, R, C, Lfe, Ls, Rs, Lrs, Rrs, Lw, Rw, Ltf, Rtf, Ltm, Rtm, Ltr, Rtr]),
];

/// 22.2 in the order of SMPTE ST 2036-2. Its outer front pair is at 60° (BS.2051, system H), and so weighs as wides do.
const SMPTE_22_2: [Speaker; 24] = [
    Lw, Rw, C, Lfe, Lrs, Rrs, L, R, Cs, Lfe, Ls, Rs, Ltf, Rtf, Other, Other, Ltr, Rtr, Ltm, Rtm, Other, Other, Other,
    Other,
];

/// 22.2 as ffmpeg orders it: the 18 speakers of a WAV mask, and then the six that a mask lacks.
pub(crate) const WAV_22_2: [Speaker; 24] = [
    Lw, Rw, C, Lfe, Lrs, Rrs, L, R, Cs, Ls, Rs, Other, Ltf, Other, Rtf, Ltr, Other, Rtr, Lfe, Ltm, Rtm, Other, Other,
    Other,
];

fn named() -> impl Iterator<Item = (&'static str, &'static [Speaker])> {
    NAMED.into_iter().chain(RARER).chain([("22.2", &SMPTE_22_2[..])])
}

impl ChannelOrder {
    fn arrange(self, speakers: &mut [Speaker]) {
        let sequence: &[Speaker] = match self {
            ChannelOrder::Smpte => &[L, R, C, Lfe, Ls, Rs, Lrs, Rrs, Cs, Lc, Rc, Lw, Rw, Ltf, Rtf, Ltm, Rtm, Ltr, Rtr],
            ChannelOrder::Film => &[L, Lc, C, Rc, R, Ls, Rs, Lrs, Rrs, Cs, Lfe, Lw, Rw, Ltf, Rtf, Ltm, Rtm, Ltr, Rtr],
            ChannelOrder::Wav => &[L, R, C, Lfe, Lrs, Rrs, Lc, Rc, Cs, Ls, Rs, Ltf, Rtf, Ltr, Rtr, Ltm, Rtm, Lw, Rw],
        };
        let rank = |speaker: &Speaker| sequence.iter().position(|s| s == speaker);
        speakers.sort_unstable_by_key(|speaker| rank(speaker).unwrap_or(usize::MAX));
    }
}

/// The speaker of each channel. Building one never allocates.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    speakers: [Speaker; MAX_CHANNELS],
    channels: usize,
    dual_mono: bool,
}

/// Why there is no such layout.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LayoutError {
    /// No channels, or more than [`MAX_CHANNELS`].
    #[error("{0} channels is outside the supported 1 to {MAX_CHANNELS}")]
    ChannelCount(usize),
    /// Neither a layout's name nor a list of speakers.
    #[error(
        "unknown layout \"{0}\": use dual-mono, {names} (add -film or -wav for that order), \
         or a list such as L,R,C,LFE,Ls,Rs",
        names = Vec::from_iter(named().map(|(name, _)| name)).join(", ")
    )]
    UnknownName(String),
}

impl Layout {
    /// One channel, played from one speaker.
    pub const MONO: Layout = Layout { speakers: [C; MAX_CHANNELS], channels: 1, dual_mono: false };

    /// Left and right.
    pub const STEREO: Layout = {
        let mut layout = Layout { channels: 2, ..Layout::MONO };
        (layout.speakers[0], layout.speakers[1]) = (L, R);
        layout
    };

    /// A layout of exactly these speakers.
    pub fn new(speakers: &[Speaker]) -> Result<Layout, LayoutError> {
        let mut layout = Layout::unknown(speakers.len())?;
        layout.speakers[..speakers.len()].copy_from_slice(speakers);
        Ok(layout)
    }

    /// The usual layout for a channel count. With no usual one, every channel has weight 1.
    pub fn assumed(channels: usize, order: ChannelOrder) -> Result<Layout, LayoutError> {
        match NAMED.iter().find(|(_, speakers)| speakers.len() == channels) {
            Some((_, speakers)) => Ok(Layout::new(speakers)?.in_order(order)),
            None => Layout::unknown(channels),
        }
    }

    fn unknown(channels: usize) -> Result<Layout, LayoutError> {
        if !(1..=MAX_CHANNELS).contains(&channels) {
            return Err(LayoutError::ChannelCount(channels));
        }
        let mut layout = Layout { channels, ..Layout::MONO };
        layout.speakers[..channels].fill(Other);
        Ok(layout)
    }

    /// The same speakers in another order.
    pub fn in_order(mut self, order: ChannelOrder) -> Layout {
        order.arrange(&mut self.speakers[..self.channels]);
        self
    }

    /// Counts a single channel as if two speakers played it: 3 LU more. Wider layouts ignore it.
    pub fn with_dual_mono(self, dual_mono: bool) -> Layout {
        Layout { dual_mono: dual_mono && self.channels == 1, ..self }
    }

    /// Whether a single channel counts twice.
    pub fn is_dual_mono(&self) -> bool {
        self.dual_mono
    }

    /// The speakers, in channel order.
    pub fn speakers(&self) -> &[Speaker] {
        &self.speakers[..self.channels]
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// For each channel, the channel of `other` that has its speaker. Channels with one speaker keep their order.
    #[cfg(feature = "files")]
    pub(crate) fn places_in(&self, other: &Layout) -> Vec<usize> {
        let place = |(channel, speaker)| {
            let earlier = self.speakers()[..channel].iter().filter(|&own| own == speaker).count();
            let mut same = other.speakers().iter().enumerate().filter(|&(_, own)| own == speaker);
            same.nth(earlier).map_or(channel, |(place, _)| place)
        };
        self.speakers().iter().enumerate().map(place).collect()
    }

    /// The weight of each channel's power in the loudness sum.
    pub fn weights(&self) -> impl Iterator<Item = f32> {
        let copies = if self.dual_mono { 2.0 } else { 1.0 };
        self.speakers().iter().map(move |speaker| copies * speaker.weight())
    }

    /// The name of this set of speakers, whatever their order.
    pub fn name(&self) -> &'static str {
        let count = |speakers: &[Speaker], one: &Speaker| speakers.iter().filter(|speaker| *speaker == one).count();
        let is_same = |speakers: &[Speaker]| {
            speakers.len() == self.channels
                && speakers.iter().all(|one| count(speakers, one) == count(self.speakers(), one))
        };
        match named().find(|(_, speakers)| is_same(speakers)) {
            _ if self.dual_mono => "dual-mono",
            Some((name, _)) => name,
            None => "custom",
        }
    }
}

/// Reads `5.1`, `5.1-film`, `7.1-wav`, `dual-mono` or a list such as `L,R,C,LFE`.
impl FromStr for Layout {
    type Err = LayoutError;

    fn from_str(text: &str) -> Result<Layout, LayoutError> {
        let lower = text.trim().to_ascii_lowercase();
        let (name, order) = match lower.rsplit_once('-') {
            Some(("dual", "mono")) => return Ok(Layout::MONO.with_dual_mono(true)),
            Some((name, "smpte")) => (name, ChannelOrder::Smpte),
            Some((name, "film")) => (name, ChannelOrder::Film),
            Some((name, "wav")) => (name, ChannelOrder::Wav),
            _ => (lower.as_str(), ChannelOrder::Smpte),
        };
        match (name, order) {
            ("22.2", ChannelOrder::Smpte) => return Layout::new(&SMPTE_22_2),
            ("22.2", ChannelOrder::Wav) => return Layout::new(&WAV_22_2),
            ("22.2", ChannelOrder::Film) => return Err(LayoutError::UnknownName(text.into())),
            _ => {}
        }
        if let Some((_, speakers)) = named().find(|entry| entry.0 == name) {
            return Ok(Layout::new(speakers)?.in_order(order));
        }
        let listed: Option<Vec<_>> = lower.split(',').map(|label| Speaker::from_label(label.trim())).collect();
        Layout::new(&listed.ok_or_else(|| LayoutError::UnknownName(text.into()))?)
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())?;
        if !matches!(self.speakers(), [C] | [L, R]) {
            let labels: Vec<_> = self.speakers().iter().map(|speaker| speaker.label()).collect();
            write!(f, " ({})", labels.join(" "))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
