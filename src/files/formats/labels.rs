//! What a file calls a channel. Some labels mean a speaker only beside the others of their programme.

use crate::layout::Speaker::{self, *};

/// The name of each label, and its usual speaker. The first 18 are the bits of a WAV mask.
/// The names are ffmpeg's, but for Core Audio's `Ls` and `Rs`, which are the backs only beside another pair of sides.
const LABELS: [(&str, Speaker); 37] = [
    ("FL", L),
    ("FR", R),
    ("FC", C),
    ("LFE", Lfe),
    ("BL", Lrs),
    ("BR", Rrs),
    ("FLC", Lc),
    ("FRC", Rc),
    ("BC", Cs),
    ("SL", Ls),
    ("SR", Rs),
    ("TC", Other),
    ("TFL", Ltf),
    ("TFC", Other),
    ("TFR", Rtf),
    ("TBL", Ltr),
    ("TBC", Other),
    ("TBR", Rtr),
    ("DL", L),
    ("DR", R),
    ("WL", Lw),
    ("WR", Rw),
    ("SDL", Ls),
    ("SDR", Rs),
    ("LFE2", Lfe),
    ("TSL", Ltm),
    ("TSR", Rtm),
    ("BFC", Other),
    ("BFL", Other),
    ("BFR", Other),
    ("SSL", Ls),
    ("SSR", Rs),
    ("TTL", Ltr),
    ("TTR", Rtr),
    ("Ls", Ls),
    ("Rs", Rs),
    ("UNK", Other),
];

/// How many speakers a WAV mask can name.
const MASK_BITS: usize = 18;

/// The mask of 22.2, which names all that it can.
pub const FULL_MASK: u32 = (1 << MASK_BITS) - 1;

/// The channels of 22.2 that follow those of its mask.
const REST_OF_22_2: &str = "LFE2+TSL+TSR+BFC+BFL+BFR";

const CHANNELS_OF_22_2: usize = 24;

/// What a file calls a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    name: &'static str,
    usual: Speaker,
}

impl Label {
    /// A channel that is for no speaker that we know.
    pub const UNKNOWN: Label = Label { name: "UNK", usual: Other };

    /// The front centre, which is also what a mono track is called.
    pub const CENTRE: Label = Label { name: "FC", usual: C };

    pub fn named(name: &str) -> Label {
        LABELS.iter().find(|entry| entry.0 == name).map_or(Label::UNKNOWN, |&(name, usual)| Label { name, usual })
    }

    /// The label of a bit of a WAV mask.
    pub fn of_bit(bit: usize) -> Label {
        LABELS[..MASK_BITS].get(bit).map_or(Label::UNKNOWN, |&(name, usual)| Label { name, usual })
    }

    /// The label's bit in a WAV mask, if it has one.
    pub fn bit(self) -> Option<usize> {
        LABELS[..MASK_BITS].iter().position(|entry| entry.0 == self.name)
    }

    /// What ffmpeg calls this channel of a `programme`, such as `FL` or `LFE2`.
    fn ffmpeg_name(self, programme: &[Label]) -> &'static str {
        match (self.name, has_any(programme, &["SL", "SR"])) {
            ("Ls", true) => "BL",
            ("Rs", true) => "BR",
            ("Ls", false) => "SL",
            ("Rs", false) => "SR",
            (name, _) => name,
        }
    }
}

fn has_any(labels: &[Label], names: &[&str]) -> bool {
    labels.iter().any(|label| names.contains(&label.name))
}

/// The labels of a list such as `FL+FR+LFE`.
pub fn listed(names: &str) -> Vec<Label> {
    names.split('+').map(Label::named).collect()
}

/// The labels, if there is one for each channel and they say anything.
pub fn fitting(labels: Vec<Label>, channels: usize) -> Option<Vec<Label>> {
    (labels.len() == channels && labels.iter().any(|&label| label != Label::UNKNOWN)).then_some(labels)
}

/// The labels of a WAV mask. Channels beyond its bits are unknown, unless they make 22.2 whole.
pub fn of_mask(mask: u32, channels: usize) -> Option<Vec<Label>> {
    let mut labels = Vec::from_iter((0..MASK_BITS).filter(|bit| mask >> bit & 1 == 1).map(Label::of_bit));
    if labels.is_empty() {
        return None;
    }
    if labels.len() == MASK_BITS && channels == CHANNELS_OF_22_2 {
        labels.extend(listed(REST_OF_22_2));
    }
    labels.resize(channels, Label::UNKNOWN);
    Some(labels)
}

/// Whether no label comes twice, as it would in two programmes.
pub fn are_distinct(labels: &[Label]) -> bool {
    labels.iter().enumerate().all(|(at, label)| *label == Label::UNKNOWN || !labels[..at].contains(label))
}

/// The speakers of a programme whose channels have these labels.
pub fn speakers(labels: &[Label]) -> Vec<Speaker> {
    let has = |names: &[&str]| has_any(labels, names);
    let has_sides = labels.iter().any(|label| matches!(label.usual, Ls | Rs));
    let has_other_heights = labels.iter().any(|label| matches!(label.usual, Ltf | Rtf | Ltr | Rtr));
    let is_22_2 = labels.len() == CHANNELS_OF_22_2 && has(&["LFE2"]) && has(&["FLC"]) && !has(&["WL"]);
    let speaker = |label: &Label| match label.ffmpeg_name(labels) {
        // With no sides, the "back" pair is the surround pair of 5.1, at 110°.
        "BL" if !has_sides => Ls,
        "BR" if !has_sides => Rs,
        "TSL" if !has_other_heights => Ltf,
        "TSR" if !has_other_heights => Rtf,
        // 22.2 has its "front" pair at 60°, and the pair inside that at 30°.
        "FL" if is_22_2 => Lw,
        "FR" if is_22_2 => Rw,
        "FLC" if is_22_2 => L,
        "FRC" if is_22_2 => R,
        name => Label::named(name).usual,
    };
    labels.iter().map(speaker).collect()
}
