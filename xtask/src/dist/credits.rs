//! Credits the recordings that the models were trained on, from the two tables that list them.

use anyhow::{Result, bail, ensure};
use xtask::shell::{read, workspace};

/// The head of the table of Debian packages in docs/internals/development.md.
const DEBIAN_TABLE: &str = "| Package | Training | Evaluation |";

pub fn training_recordings() -> Result<String> {
    let github = from_github(&read(&workspace().join("lab/sources.tsv"))?)?;
    let debian = from_debian(&read(&workspace().join("docs/internals/development.md"))?)?;
    let heading = "These Debian packages were also used, each in the part that is named under it.\n\
                   Their copyright files give their authors and licences.";
    Ok(format!("{github}\n{heading}\n\n{debian}"))
}

fn from_github(sources: &str) -> Result<String> {
    let mut credits = Vec::new();
    for line in sources.lines().skip(1) {
        let [purpose, _kind, repository, _commit, _files, licence, credit] = Vec::from_iter(line.split('\t'))[..]
        else {
            bail!("lab/sources.tsv: \"{line}\" has not seven columns");
        };
        let entry = format!("{credit}\n    {licence}\n    https://github.com/{repository}\n");
        if purpose == "training" && !credits.contains(&entry) {
            credits.push(entry);
        }
    }
    ensure!(!credits.is_empty(), "lab/sources.tsv lists nothing for training");
    Ok(credits.concat())
}

fn from_debian(page: &str) -> Result<String> {
    let table = page.lines().skip_while(|&line| line != DEBIAN_TABLE).take_while(|line| line.starts_with('|'));
    let mut credits = String::new();
    for row in table.skip(2) {
        if let ["", packages, training, ..] = Vec::from_iter(row.split('|').map(str::trim))[..]
            && !training.is_empty()
        {
            credits += &format!("{packages}\n    {training}\n").replace('`', "");
        }
    }
    ensure!(!credits.is_empty(), "docs/internals/development.md has no table that begins \"{DEBIAN_TABLE}\"");
    Ok(credits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_was_trained_on_is_credited_and_what_was_only_scored_is_not() {
        let credits = training_recordings().unwrap();
        assert!(credits.contains("LibriSpeech: Vassil Panayotov\n    CC BY 4.0") && credits.contains("Allison Smith"));
        assert!(!credits.contains("VoxCeleb") && !credits.contains("pocketsphinx"));
    }

    #[test]
    fn a_missing_table_is_an_error() {
        assert!(from_github("use\tkind\n").is_err() && from_debian("# Development\n").is_err());
    }
}
