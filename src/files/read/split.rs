//! Sets of mono files that are the channels of one programme.

use super::input::Input;
use crate::files::formats::labels::{self, Label};
use std::path::{Path, PathBuf};

const SEPARATORS: [char; 4] = ['.', '_', '-', ' '];

/// A speaker's name has at most this many words, as in `Left Top Front`.
const MAX_WORDS: usize = 3;

/// Each label, and how else it is spelled. Case and separators do not count.
const SPELLINGS: [(&str, &str); 25] = [
    ("FL", "l left frontleft leftfront"),
    ("FR", "r right frontright rightfront"),
    ("FC", "c m center centre frontcenter frontcentre"),
    ("LFE", "lf lfe1 sub subwoofer"),
    ("LFE2", ""),
    ("SL", "ls lss ssl sideleft leftside surroundleft leftsurround leftsidesurround"),
    ("SR", "rs rss ssr sideright rightside surroundright rightsurround rightsidesurround"),
    ("BL", "lrs lsr lb lbs rl backleft leftback rearleft leftrear leftrearsurround leftsurroundrear leftbacksurround"),
    (
        "BR",
        "rrs rsr rb rbs rr backright rightback rearright rightrear rightrearsurround rightsurroundrear rightbacksurround",
    ),
    ("BC", "cs s backcenter backcentre centersurround centresurround"),
    ("FLC", "lc leftcenter leftcentre"),
    ("FRC", "rc rightcenter rightcentre"),
    ("WL", "lw wideleft leftwide"),
    ("WR", "rw wideright rightwide"),
    ("TFL", "ltf lfh tpfl vhl topfrontleft lefttopfront"),
    ("TFR", "rtf rfh tpfr vhr topfrontright righttopfront"),
    ("TSL", "ltm lts tpsil topsideleft lefttopmiddle"),
    ("TSR", "rtm rts tpsir topsideright righttopmiddle"),
    ("TBL", "ltr ltb lrh trl tpbl topbackleft toprearleft lefttoprear"),
    ("TBR", "rtr rtb rrh trr tpbr topbackright toprearright righttoprear"),
    ("TC", "tpc"),
    ("TFC", "tpfc"),
    ("TBC", "tpbc"),
    ("DL", "lt lo lefttotal"),
    ("DR", "rt ro righttotal"),
];

/// A file's place in a set.
#[derive(Clone)]
struct Member {
    /// The path without the speaker and the ending.
    base: PathBuf,
    /// The name of the set.
    set: PathBuf,
    label: Label,
}

fn label(spelling: &str) -> Option<Label> {
    let spelling = spelling.replace(SEPARATORS, "").to_ascii_lowercase();
    let is_spelled = |(name, others): &&(&str, &str)| {
        name.eq_ignore_ascii_case(&spelling) || others.split_whitespace().any(|other| other == spelling)
    };
    SPELLINGS.iter().find(is_spelled).map(|(name, _)| Label::named(name))
}

/// `mix.L.wav`, `mix_L.wav` or `mix Left Surround.wav` as a member of `mix.wav`.
fn member(path: &Path) -> Option<Member> {
    let (name, ending) = (path.file_stem()?.to_str()?, path.extension()?.to_str()?);
    let cuts = Vec::from_iter(name.rmatch_indices(SEPARATORS).take(MAX_WORDS).map(|(at, _)| at));
    // Only whole words are joined, so that `take_s_l` is the left of `take_s`.
    let is_spelling = |words: &str| {
        !words.contains(SEPARATORS) || words.split(SEPARATORS).all(|word| word.len() > 2 || word.parse::<u8>().is_ok())
    };
    cuts.into_iter().rev().find_map(|at| {
        let (base, label) = (&name[..at], label(Some(&name[at + 1..]).filter(|words| is_spelling(words))?)?);
        Some(Member { base: path.with_file_name(base), set: path.with_file_name(format!("{base}.{ending}")), label })
    })
}

/// Each file's place in a set of at least two.
fn members(files: &[Input]) -> Vec<Option<Member>> {
    let mut members = Vec::from_iter(files.iter().map(|file| member(&file.path)));
    let is_downmix = |member: &Member| labels::listed("DL+DR").contains(&member.label);
    let mixes = Vec::from_iter(members.iter().flatten().filter(|member| !is_downmix(member)).map(|it| it.set.clone()));
    // Beside the speakers of a mix, Lt and Rt are its downmix: a programme of their own.
    for member in members.iter_mut().flatten().filter(|member| is_downmix(member) && mixes.contains(&member.set)) {
        let ending = member.set.extension().unwrap_or_default().to_owned();
        member.base.as_mut_os_string().push(".LtRt");
        member.set = member.base.with_added_extension(ending);
    }
    let is_set = |member: &&Member| members.iter().flatten().filter(|other| other.set == member.set).count() > 1;
    members.iter().map(|member| member.as_ref().filter(is_set).cloned()).collect()
}

/// Whether a file is named as those of a set are.
fn is_named_after(path: &Path, base: &Path) -> bool {
    let rest = || path.file_stem()?.to_str()?.strip_prefix(base.file_name()?.to_str()?);
    path.parent() == base.parent() && rest().is_some_and(|rest| rest.starts_with(SEPARATORS))
}

/// Joins the files of each set, at the place of its first.
pub(super) fn group(files: Vec<Input>) -> Vec<Input> {
    let members = members(&files);
    let alone = files.iter().zip(&members).filter(|(_, member)| member.is_none());
    let alone = Vec::from_iter(alone.map(|(file, _)| file.path.clone()));
    let mut inputs: Vec<Input> = Vec::new();
    for (mut file, own) in files.into_iter().zip(members) {
        let Some(Member { base, set, label }) = own else {
            inputs.push(file);
            continue;
        };
        let stem = (label, std::mem::replace(&mut file.path, set.clone()));
        match inputs.iter_mut().find(|input| input.path == set && !input.stems.is_empty()) {
            Some(set) => set.stems.push(stem),
            None => {
                file.relative.set_file_name(set.file_name().unwrap_or_default());
                file.stems.push(stem);
                file.namesakes = alone.iter().filter(|path| is_named_after(path, &base)).cloned().collect();
                inputs.push(file);
            }
        }
    }
    inputs
}
