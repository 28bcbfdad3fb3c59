//! What ffmpeg prints about an input. `ffprobe` would say it more neatly, but is not always installed beside it.

/// ffmpeg's names for layouts, with their WAV masks.
const LAYOUTS: [(&str, u32); 27] = [
    ("mono", 0x4),
    ("stereo", 0x3),
    ("downmix", 0x3),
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
];

/// ffmpeg's names for the first bits of a mask.
const CHANNELS: [&str; 18] = [
    "FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR", "TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR",
];

/// The mask of a layout such as `5.1(side)` or `3 channels (FC+BL+BR)`.
pub fn mask(layout: &str) -> Option<u32> {
    let listed = || {
        let names = layout.split_once(" channels (")?.1.strip_suffix(')')?.split('+');
        names
            .map(|name| CHANNELS.iter().position(|known| *known == name))
            .try_fold(0, |mask, bit| Some(mask | 1 << bit?))
    };
    LAYOUTS.iter().find(|&&(name, _)| name == layout).map(|&(_, mask)| mask).or_else(listed)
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
        mask(self.layout()).map(|mask| mask.count_ones() as usize).or_else(counted)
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
