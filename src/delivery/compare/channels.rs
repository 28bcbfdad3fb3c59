//! What has become of each channel.

use super::envelope::Envelope;
use super::finding::{Finding, Kind};
use super::probes::Products;
use super::timing::median;
use crate::layout::Layout;
use crate::units::Db;

/// A channel under this mean square, -80 dBFS, is empty.
const EMPTY_POWER: f64 = 1e-8;

/// A copy with less than this share of the power that it should have, -30 dB, is missing.
const MISSING_SHARE: f64 = 1e-3;

/// Two channels hold the same sound from this correlation.
const SAME_SOUND_CORRELATION: f64 = 0.6;

/// The most that a level may be off.
pub(super) const LEVEL_TOLERANCE: Db = Db(0.2);

/// Levels are shown to two decimals, and one that shows as the tolerance is within it.
pub(super) const LEVEL_ROUNDING: Db = Db(0.005);

/// An approved channel, and the delivered channel that holds its sound.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub approved: usize,
    pub delivered: usize,
    /// Codecs cut an LFE off low, so its level tells little.
    pub is_lfe: bool,
    /// Whether the polarity is inverted from start to end.
    pub is_inverted: bool,
    /// Whether the sound was found in another channel than its speaker's.
    is_moved: bool,
}

/// The result of comparing the channels over the whole length of the files.
pub(super) struct Channels {
    pub pairs: Vec<Pair>,
    /// How much louder the delivered file is, if the probes tell.
    pub level: Option<Db>,
    pub findings: Vec<Finding>,
}

/// The gain from an approved channel to its copy.
struct ChannelGain {
    name: &'static str,
    gain_db: f64,
    /// The approved channel's energy in the probes.
    energy: f64,
    /// The share of that energy which the copy does not explain.
    unexplained: f64,
    is_lfe: bool,
}

impl ChannelGain {
    /// The channel's weight in the gain of the whole file. An LFE counts only if there is nothing else.
    fn weight(&self) -> f64 {
        if self.is_lfe { 1e-9 * self.energy } else { self.energy }
    }

    /// Whether the gain is further from `reference_db` than a codec accounts for.
    fn differs_from(&self, reference_db: f64) -> bool {
        // A codec may lose the level of the part that it does not keep, and a further dB of an LFE.
        let tolerance =
            LEVEL_TOLERANCE.0 + LEVEL_ROUNDING.0 - decibels(1.0 - self.unexplained) + f64::from(self.is_lfe);
        (self.gain_db - reference_db).abs() > tolerance
    }
}

fn sum(all: &[&Products], value: impl Fn(&Products) -> f64) -> f64 {
    all.iter().map(|products| value(products)).sum()
}

fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// The correlation of a probe's channels with their copies, whatever their sign and level. `None` for a quiet probe.
pub(super) fn likeness(products: &Products, pairs: &[Pair]) -> Option<f64> {
    let counted = pairs.iter().filter(|pair| !pair.is_lfe);
    let explained = counted.clone().map(|pair| {
        products.shared[pair.approved][pair.delivered].powi(2) / products.delivered[pair.delivered].max(1e-20)
    });
    let energy: f64 = counted.map(|pair| products.approved[pair.approved]).sum();
    (energy > 1e-4).then(|| (explained.sum::<f64>() / energy).sqrt())
}

/// Finds a stereo file that has become mono: its left and right differed, and no longer do.
pub(super) fn fold_down(layouts: [Layout; 2], probes: &[&Products]) -> Option<Finding> {
    let [own_width, copy_width] = [0, 1].map(|file| {
        let total = sum(probes, |probe| [&probe.approved, &probe.delivered][file].iter().sum());
        sum(probes, |probe| probe.sides[file]) / total
    });
    let is_folded = layouts == [Layout::STEREO; 2] && own_width > 1e-3 && copy_width < own_width / 100.0;
    is_folded
        .then(|| Finding::of_channels(Kind::Differs, &["L", "R"], "L and R have become the same: it is mono".into()))
}

/// Finds each approved channel in the delivered file, and what is wrong with its place, polarity and level.
///
/// `probes` is empty where the waveform was not found again. Then each channel is taken to be in its place.
pub(super) fn compare(layouts: [Layout; 2], envelopes: [&Envelope; 2], probes: &[&Products]) -> Channels {
    // Throughout, `a` is an approved channel and `b` a delivered one.
    let [own, other] = layouts.each_ref().map(Layout::speakers);
    let [powers, copies] =
        envelopes.map(|envelope| Vec::from_iter((0..envelope.channels()).map(|channel| envelope.mean(channel))));
    let usual_gain = copies.iter().sum::<f64>() / powers.iter().sum::<f64>().max(EMPTY_POWER);
    let energies = Vec::from_iter((0..other.len()).map(|b| sum(probes, |probe| probe.delivered[b])));
    let (mut pairs, mut findings, mut gains) = (Vec::new(), Vec::new(), Vec::new());
    let mut report =
        |kind, channels: &[&'static str], text: String| findings.push(Finding::of_channels(kind, channels, text));
    for (a, speaker) in own.iter().enumerate().filter(|&(a, _)| powers[a] > EMPTY_POWER) {
        let (name, is_lfe) = (speaker.label(), speaker.weight() == 0.0);
        let energy = sum(probes, |probe| probe.approved[a]);
        let signed = |b: usize| sum(probes, |probe| probe.shared[a][b]) / (energy * energies[b]).sqrt().max(1e-20);
        // A channel that is inverted for a while would cancel itself in the signed sum.
        let unsigned =
            |b: usize| sum(probes, |probe| probe.shared[a][b].abs()) / (energy * energies[b]).sqrt().max(1e-20);
        let correlation = |b: usize| if unsigned(b) > 0.9 { unsigned(b) } else { signed(b).abs() };
        let unexplained = |b: usize| 1.0 - correlation(b).powi(2);

        // The channel's place is its speaker's, or else its own index if that only has another name now.
        let same_speaker =
            (other.get(a) == Some(speaker)).then_some(a).or_else(|| other.iter().position(|other| other == speaker));
        let is_renamed = own.len() == other.len() && !own.contains(&other[a.min(other.len() - 1)]);
        let place = same_speaker.or(is_renamed.then_some(a));
        let place = place.filter(|&b| copies[b] > MISSING_SHARE * powers[a] * usual_gain.min(1.0));
        let is_probed = energy > 1e-7 * probes.len() as f64 && !probes.is_empty();
        // In a mix that is nearly mono, either channel explains most of the other, so a move needs a clear lead.
        let is_better = |&b: &usize| {
            correlation(b) > SAME_SOUND_CORRELATION
                && place.is_none_or(|place| unexplained(place) > 1e-3f64.max(3.0 * unexplained(b)))
        };
        let moved = (0..other.len())
            .min_by(|&x, &y| unexplained(x).total_cmp(&unexplained(y)))
            .filter(|b| is_probed && is_better(b));
        let Some(b) = moved.or(place) else {
            report(Kind::Missing, &[name], format!("{name} is missing"));
            continue;
        };

        let is_same_sound = is_probed && correlation(b) > SAME_SOUND_CORRELATION;
        let is_inverted = is_same_sound && signed(b) < -0.9 * correlation(b);
        pairs.push(Pair { approved: a, delivered: b, is_lfe, is_inverted, is_moved: moved.is_some() });
        if is_inverted {
            report(Kind::Inverted, &[name], format!("{name} is inverted"));
        } else if is_probed && correlation(b) < SAME_SOUND_CORRELATION && !is_lfe {
            report(Kind::Differs, &[name], format!("{name} holds other sound"));
        }
        // A dropout or a ducked passage must not count as a level, so each probe has one vote.
        let strong = probes.iter().filter(|probe| probe.approved[a] * probes.len() as f64 > 0.1 * energy);
        let gain_db = median(strong.map(|probe| decibels(probe.delivered[b].max(1e-20) / probe.approved[a])));
        if let Some(gain_db) = gain_db.filter(|_| is_same_sound) {
            gains.push(ChannelGain { name, gain_db, energy, unexplained: unexplained(b), is_lfe });
        }
    }

    // Two opposite moves are one swap. A channel that only resembles one that stayed in its place is missing.
    let labels = |pair: &Pair| (own[pair.approved].label(), other[pair.delivered].label());
    let mut moves = Vec::from_iter(pairs.iter().copied().filter(|pair| pair.is_moved));
    while !moves.is_empty() {
        let moved = moves.remove(0);
        let (from, to) = labels(&moved);
        if let Some(back) = moves.iter().position(|pair| labels(pair) == (to, from)) {
            moves.remove(back);
            report(Kind::Swapped, &[from, to], format!("{from} and {to} are swapped"));
        } else if pairs.iter().any(|pair| pair.delivered == moved.delivered && !pair.is_moved) {
            pairs.retain(|pair| pair.approved != moved.approved);
            gains.retain(|gain| gain.name != from);
            report(Kind::Missing, &[from], format!("{from} is missing"));
        } else {
            report(Kind::Swapped, &[from, to], format!("{from} has gone to {to}"));
        }
    }

    for (b, speaker) in other.iter().enumerate() {
        let is_unpaired_sound = copies[b] > 10.0 * EMPTY_POWER && pairs.iter().all(|pair| pair.delivered != b);
        let was_empty = own.iter().position(|own| own == speaker).is_none_or(|a| copies[b] > 100.0 * powers[a]);
        if is_unpaired_sound && was_empty {
            let name = speaker.label();
            report(Kind::Added, &[name], format!("{name} holds sound that the approved file does not"));
        }
    }

    let level = (!gains.is_empty()).then(|| {
        let weighted: f64 = gains.iter().map(|gain| gain.gain_db * gain.weight()).sum();
        weighted / gains.iter().map(ChannelGain::weight).sum::<f64>()
    });
    // A gain that all channels share is reported once, for the whole file.
    let disagree = |x: &ChannelGain, y: &ChannelGain| x.differs_from(y.gain_db) && y.differs_from(x.gain_db);
    if gains.iter().any(|x| gains.iter().any(|y| disagree(x, y))) {
        for gain in gains.iter().filter(|gain| gain.differs_from(0.0)) {
            report(Kind::Level, &[gain.name], format!("{} is {:+.2} off in level", gain.name, Db(gain.gain_db)));
        }
    }
    Channels { pairs, level: level.map(Db), findings }
}
