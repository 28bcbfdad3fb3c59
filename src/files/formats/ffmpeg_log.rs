//! What ffmpeg prints about an input. `ffprobe` would say it more neatly, but is not always installed beside it.

use super::labels::{self, Label};

/// ffmpeg's names for layouts, with their WAV masks.
const LAYOUTS: [(&str, u32); 35] = [
    ("mono", 0x4),
    ("stereo", 0x3),
    ("binaural", 0x3),
    ("2.1", 0xb),
    ("3.0", 0x7),
    ("3.0(back)", 0x103),
    ("4.0", 0x107),
    ("quad", 0x33),
    ("quad(side)", 0x603),
    ("3.1", 0xf),
    ("5.0", 0x37),
    ("5.0(side)", 0x607),
    ("4.1", 0x10f),
    ("5.1", 0x3f),
    ("5.1(side)", 0x60f),
    ("6.0", 0x707),
    ("6.0(front)", 0x6c3),
    ("hexagonal", 0x137),
    ("6.1", 0x70f),
    ("6.1(back)", 0x13f),
    ("6.1(front)", 0x6cb),
    ("7.0", 0x637),
    ("7.0(front)", 0x6c7),
    ("7.1", 0x63f),
    ("7.1(wide)", 0xff),
    ("7.1(wide-side)", 0x6cf),
    ("octagonal", 0x737),
    ("cube", 0x2_d033),
    ("3.1.2", 0x500f),
    ("5.1.2", 0x560f),
    ("5.1.2(back)", 0x503f),
    ("5.1.4", 0x2_d60f),
    ("7.1.2", 0x563f),
    ("7.1.4", 0x2_d63f),
    ("9.1.4", 0x2_d6ff),
];

/// ffmpeg's names for layouts that no WAV mask holds. Each starts with the channels of a mask.
const WIDER_LAYOUTS: [(&str, u32, &str); 4] = [
    ("7.2.3", 0x1_563f, "LFE2"),
    ("9.1.6", 0x2_d6ff, "TSL+TSR"),
    ("hexadecagonal", 0x3_f737, "WL+WR"),
    ("22.2", 0x3_ffff, "LFE2+TSL+TSR+BFC+BFL+BFR"),
];

/// The labels of a layout such as `5.1(side)` or `3 channels (FL+FC+FR)`, in the order of its channels.
pub fn labels(layout: &str) -> Option<Vec<Label>> {
    let of_mask = |mask: u32| labels::of_mask(mask, mask.count_ones() as usize);
    if layout == "downmix" {
        return Some(labels::listed("DL+DR"));
    } else if let Some(&(_, mask)) = LAYOUTS.iter().find(|entry| entry.0 == layout) {
        return of_mask(mask);
    } else if let Some(&(_, mask, rest)) = WIDER_LAYOUTS.iter().find(|entry| entry.0 == layout) {
        return Some([of_mask(mask)?, labels::listed(rest)].concat());
    }
    let (count, names) = layout.strip_suffix(')')?.split_once(" channels (")?;
    // A channel may have a name of its own after its label.
    let labels = names.split('+').map(|name| Label::named(name.split('@').next().unwrap_or(name)));
    labels::fitting(labels.collect(), count.parse().ok()?)
}

/// The mask that holds the speakers of a layout, whatever their order.
pub fn mask(layout: &str) -> Option<u32> {
    let layout = if layout == "downmix" { "stereo" } else { layout };
    labels(layout)?.iter().try_fold(0, |mask, label| Some(mask | 1 << label.bit()?))
}

pub type Tags = Vec<(String, String)>;

pub fn tag<'a>(tags: &'a Tags, key: &str) -> Option<&'a str> {
    tags.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, value)| value.as_str())
}

/// One line such as `Stream #0:1[0x101](eng): Audio: ac3, 48000 Hz, 5.1(side), fltp, 448 kb/s`.
#[derive(Clone, Debug)]
pub struct ListedStream {
    pub index: usize,
    /// The container's own number for the stream, such as a PID.
    pub id: Option<u64>,
    pub language: String,
    /// `Audio`, `Video`, `Subtitle`, `Data` or `Attachment`.
    pub kind: String,
    pub description: String,
    pub tags: Tags,
}

impl ListedStream {
    fn parse(line: &str) -> Option<ListedStream> {
        let (name, rest) = line.strip_prefix("Stream #0:")?.split_once(": ")?;
        let (kind, description) = rest.split_once(": ").unwrap_or((rest, ""));
        Some(ListedStream {
            index: name.split(['[', '(']).next()?.parse().ok()?,
            id: name.split(['[', ']']).nth(1).and_then(|id| u64::from_str_radix(id.strip_prefix("0x")?, 16).ok()),
            language: name.split(['(', ')']).nth(1).unwrap_or_default().into(),
            kind: kind.into(),
            description: description.into(),
            tags: Tags::new(),
        })
    }

    pub fn codec(&self) -> &str {
        self.description.split([' ', ',']).next().unwrap_or_default()
    }

    /// The number before a unit such as `Hz`, `fps` or `kb/s`.
    pub fn figure(&self, unit: &str) -> Option<f64> {
        self.description.split(", ").find_map(|field| match field.split(' ').collect::<Vec<_>>()[..] {
            [number, found, ..] if found == unit => number.parse().ok(),
            _ => None,
        })
    }

    pub fn layout(&self) -> &str {
        self.description.split(", ").skip_while(|field| !field.ends_with(" Hz")).nth(1).unwrap_or_default()
    }

    pub fn channels(&self) -> Option<usize> {
        let counted = || self.layout().split_once(" channels")?.0.parse().ok();
        labels(self.layout()).map(|labels| labels.len()).or_else(counted)
    }

    pub fn is_ac3(&self) -> bool {
        matches!(self.codec(), "ac3" | "eac3")
    }

    pub fn is_cover(&self) -> bool {
        self.description.contains("(attached pic)")
    }

    pub fn is_picture(&self) -> bool {
        self.kind == "Video" && !self.is_cover()
    }
}

/// What ffmpeg lists of one input file.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    /// The demuxer's names.
    pub format: String,
    pub seconds: Option<f64>,
    /// The first timestamp, in seconds.
    pub start: f64,
    pub tags: Tags,
    pub streams: Vec<ListedStream>,
}

impl Listing {
    pub fn parse(log: &str) -> Option<Listing> {
        let mut lines = log.lines().skip_while(|line| !line.starts_with("Input #0, "));
        let format = lines.next()?.strip_prefix("Input #0, ")?.split(", ").next()?.into();
        let (mut listing, mut is_past_header) = (Listing { format, ..Listing::default() }, false);
        for line in lines.map(str::trim_start) {
            if let Some(stream) = ListedStream::parse(line) {
                listing.streams.push(stream);
            } else if let Some(duration) =
                line.strip_prefix("Duration: ").filter(|rest| !is_past_header && rest.contains(", "))
            {
                let mut fields = duration.split(',').next()?.split(':');
                listing.seconds = fields.try_fold(0.0, |sum, field| Some(sum * 60.0 + field.parse::<f64>().ok()?));
                let start = duration.split(", ").find_map(|field| field.strip_prefix("start: ")?.parse().ok());
                (listing.start, is_past_header) = (start.unwrap_or(0.0), true);
            } else if let Some((key, value)) = line.split_once(": ") {
                let tags = listing.streams.last_mut().map(|stream| &mut stream.tags);
                let tags = tags.or((!is_past_header).then_some(&mut listing.tags));
                tags.into_iter().for_each(|tags| tags.push((key.trim().into(), value.into())));
            }
        }
        // A stream is listed once for each programme that has it.
        listing.streams.sort_by_key(|stream| stream.index);
        listing.streams.dedup_by_key(|stream| stream.index);
        Some(listing)
    }

    pub fn audio(&self) -> impl Iterator<Item = &ListedStream> {
        self.streams.iter().filter(|stream| stream.kind == "Audio")
    }

    /// A tag of the file, or else of any stream.
    pub fn any_tag(&self, key: &str) -> Option<&str> {
        tag(&self.tags, key).or_else(|| self.streams.iter().find_map(|stream| tag(&stream.tags, key)))
    }
}

/// A decoded frame, as the `ashowinfo` filter describes it.
pub struct Frame<'a> {
    pub time: Option<f64>,
    pub layout: &'a str,
    pub hz: u32,
    pub len: u32,
}

impl Frame<'_> {
    pub fn parse(line: &str) -> Option<Frame<'_>> {
        let after = |key: &str| Some(line.split_once(key)?.1);
        let word = |key: &str| after(key)?.split(' ').next();
        let hz = word(" rate:")?.parse().ok().filter(|&hz: &u32| hz > 0)?;
        Some(Frame {
            time: word(" pts:")?.parse().ok().map(|frames: f64| frames / f64::from(hz)),
            layout: after(" chlayout:")?.split_once(" rate:")?.0,
            hz,
            len: word(" nb_samples:")?.parse().ok()?,
        })
    }
}

/// The time of the first frame that the `showinfo` filter describes. Its own figure in seconds has only six digits.
pub fn first_picture_time(log: &str) -> Option<f64> {
    let lines = || log.lines().filter(|line| line.contains("[Parsed_showinfo"));
    let after =
        |key: &str| lines().find_map(|line| line.split_once(key)?.1.split([' ', ',']).find(|word| !word.is_empty()));
    let (numerator, denominator) = after("config in time_base:")?.split_once('/')?;
    let [ticks, numerator, denominator] =
        [after(" pts:")?, numerator, denominator].map(|word| word.parse::<f64>().ok());
    Some(ticks? * numerator? / denominator?).filter(|seconds| seconds.is_finite())
}

/// The earliest time in what the `framecrc` format writes of one stream, in seconds.
/// A line such as `#tb 0: 1/25` gives the unit, and each packet has a line that starts with its stream and two times.
pub fn earliest_packet_time(text: &str) -> Option<f64> {
    let (numerator, denominator) = text.lines().find_map(|line| line.strip_prefix("#tb 0: "))?.split_once('/')?;
    let shown_at = |line: &str| {
        let times =
            Vec::from_iter(line.strip_prefix("0,")?.split(',').take(2).map(|time| time.trim().parse::<i64>().ok()));
        // A packet that has no time to be shown at is shown when it is decoded.
        times.into_iter().rev().flatten().find(|&time| time != i64::MIN)
    };
    let earliest = text.lines().filter_map(shown_at).min()?;
    Some(earliest as f64 * numerator.parse::<f64>().ok()? / denominator.trim().parse::<f64>().ok()?)
}
