//! Whether the files of one delivery all have the same layout.

use super::criterion::Criterion;
use crate::layout::Layout;

/// The key of the criterion.
pub(crate) const SAME_LAYOUT: &str = "same_layout";

/// The layout that most files of a delivery have.
#[derive(Clone, Copy)]
pub(super) struct UsualLayout {
    name: &'static str,
    count: usize,
    files: usize,
}

impl UsualLayout {
    fn name(layout: Layout) -> &'static str {
        layout.with_dual_mono(false).name()
    }

    /// Of layouts that are as common, the first counts. `None` unless there are several files.
    pub fn among(layouts: impl Iterator<Item = Layout>) -> Option<UsualLayout> {
        let names = Vec::from_iter(layouts.map(UsualLayout::name));
        let count = |name| names.iter().filter(|&&other| other == name).count();
        let tallies = names.iter().rev().map(|&name| UsualLayout { name, count: count(name), files: names.len() });
        tallies.max_by_key(|usual| usual.count).filter(|usual| usual.files > 1)
    }

    pub fn criterion(&self, layout: Layout) -> Criterion {
        let (UsualLayout { name, count, files }, own) = (*self, UsualLayout::name(layout));
        let verb = if count == 1 { "is" } else { "are" };
        Criterion {
            own_fault: Some(format!(
                "the files mix {own} and {name}: this one is {own}, and {count} of {files} {verb} {name}"
            )),
            ..Criterion::one_of([SAME_LAYOUT, "Layout of all files", ""], Some(own.into()), vec![name.into()])
        }
    }
}
