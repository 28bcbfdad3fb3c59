//! The chapters in ffmpeg's own text format for metadata.

use super::chapter::Chapter;

/// The characters that stand for themselves only behind a backslash.
const SPECIAL: [char; 6] = ['=', ';', '#', '\\', '\n', '\r'];

/// A document of chapters. One without an end lasts until the next, and the last until `seconds`.
pub fn write(chapters: &[Chapter], seconds: f64) -> String {
    let mut document = String::from(";FFMETADATA1\n");
    for (at, chapter) in chapters.iter().enumerate() {
        let end = chapter.end.or(chapters.get(at + 1).map(|next| next.start)).unwrap_or(seconds).max(chapter.start);
        let [start, end] = [chapter.start, end].map(|seconds| (seconds * 1e6).round() as i64);
        document += &format!("[CHAPTER]\nTIMEBASE=1/1000000\nSTART={start}\nEND={end}\ntitle=");
        for character in chapter.title.chars().filter(|&character| character != '\0') {
            document.extend(SPECIAL.contains(&character).then_some('\\'));
            document.push(character);
        }
        // ffmpeg takes a line that ends in a backslash to go on, even if that is escaped. A zero ends the title first.
        document += if chapter.title.ends_with('\\') { "\0\n" } else { "\n" };
    }
    document
}

fn unescaped_lines(document: &str) -> Vec<String> {
    let (mut lines, mut line, mut characters) = (Vec::new(), String::new(), document.chars());
    while let Some(character) = characters.next() {
        match character {
            '\n' => lines.push(std::mem::take(&mut line)),
            '\\' => line.extend(characters.next()),
            _ => line.push(character),
        }
    }
    lines
}

pub fn read(document: &str) -> Vec<Chapter> {
    let chapter = |lines: &[String]| {
        let field = |key: &str| lines.iter().find_map(|line| line.strip_prefix(key)?.strip_prefix('='));
        let (numerator, denominator) = field("TIMEBASE")?.split_once('/')?;
        let tick = numerator.parse::<f64>().ok()? / denominator.parse::<f64>().ok()?;
        let time = |key| Some(field(key)?.parse::<f64>().ok()? * tick).filter(|seconds| seconds.is_finite());
        Some(Chapter { start: time("START")?, end: time("END"), title: field("title").unwrap_or_default().into() })
    };
    unescaped_lines(document).split(|line| line == "[CHAPTER]").skip(1).filter_map(chapter).collect()
}
