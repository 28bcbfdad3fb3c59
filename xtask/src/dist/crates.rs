//! The crates that are built in and their licences, as `cargo-about` finds them.

use super::contents::packaging;
use super::target::Target;
use super::tools::CARGO_ABOUT;
use anyhow::{Context, Result, ensure};
use serde_json::Value;
use xtask::shell::{read, run, workspace};

/// The crate with the editor's fonts, and the licences that `about.toml` has to find in it.
const FONT_CRATE: &str = "epaint_default_fonts";
const FONT_LICENCES: [&str; 3] = ["Bitstream-Vera", "OFL-1.1", "Ubuntu-font-1.0"];

struct Crate {
    name: String,
    version: String,
    repository: String,
    /// The authors, or where a crate names none, its repository's.
    authors: String,
}

/// One wording of a licence, and the crates that use it.
struct Licence {
    spdx_id: String,
    text: String,
    /// Whether the text is SPDX's, because the crates hold none.
    is_standard_text: bool,
    crates: Vec<Crate>,
}

pub struct Crates {
    licences: Vec<Licence>,
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn string(value: &Value, key: &str) -> Result<String> {
    let text = value[key].as_str().filter(|text| !text.trim().is_empty());
    text.map(String::from).with_context(|| format!("cargo-about has left out a \"{key}\""))
}

/// Evenkeel's own crates are the ones with no registry.
fn is_third_party(package: &&Value) -> bool {
    !package["source"].is_null()
}

impl Crate {
    fn parse(package: &Value) -> Result<Crate> {
        let name = string(package, "name")?;
        let repository = package["repository"].as_str().unwrap_or("crates.io").to_owned();
        let without_address = |author: &Value| Some(author.as_str()?.split('<').next()?.trim().to_owned());
        let mut authors = Vec::from_iter(list(&package["authors"]).filter_map(without_address)).join(", ");
        if authors.is_empty() {
            authors = format!("the authors of {name}");
        }
        Ok(Crate { name, version: string(package, "version")?, repository, authors })
    }
}

impl Licence {
    fn parse(licence: &Value) -> Result<Licence> {
        let packages = list(&licence["used_by"]).map(|user| &user["crate"]).filter(is_third_party);
        Ok(Licence {
            spdx_id: string(licence, "id")?,
            text: string(licence, "text")?,
            is_standard_text: licence["source_path"].is_null(),
            crates: packages.map(Crate::parse).collect::<Result<_>>()?,
        })
    }

    fn has_the_words_of(&self, other: &Licence) -> bool {
        self.is_standard_text == other.is_standard_text
            && self.text.split_whitespace().eq(other.text.split_whitespace())
    }

    fn notice(&self) -> String {
        let mut notice = format!("{}\n{}, for:\n", "-".repeat(80), self.spdx_id);
        for Crate { name, version, authors, .. } in &self.crates {
            let holders = if self.is_standard_text { format!(", copyright (c) {authors}") } else { String::new() };
            notice += &format!("  * {name} {version}{holders}\n");
        }
        // A standard text's copyright line is a blank to fill in, and the lines above stand in its place.
        let is_kept = |line: &&str| !(line.starts_with("Copyright") && line.contains("<year>"));
        let text = Vec::from_iter(self.text.lines().filter(is_kept)).join("\n");
        format!("{notice}\n{}\n\n", text.trim_matches('\n'))
    }
}

impl Crates {
    pub fn of(target: &Target) -> Result<Crates> {
        eprintln!("{:>12} the crates' licences", "Gathering");
        // cargo-about refuses to print its report anywhere under PowerShell.
        let folder = tempfile::tempdir()?;
        let report = folder.path().join("about.json");
        let mut about = CARGO_ABOUT.command()?;
        about.args(["generate", "--locked", "--fail", "--format", "json", "--output-file"]).arg(&report);
        about.args(target.triples().iter().flat_map(|triple| ["--target", triple]));
        run(about.arg("--config").arg(packaging("notices/about.toml")).current_dir(workspace()))?;
        Crates::parse(&serde_json::from_str(&read(&report)?).context("cargo-about's report is not JSON")?)
    }

    fn parse(report: &Value) -> Result<Crates> {
        let mut licences = Vec::<Licence>::new();
        for licence in list(&report["licenses"]) {
            let licence = Licence::parse(licence)?;
            match licences.iter_mut().find(|known| known.has_the_words_of(&licence)) {
                Some(known) => known.crates.extend(licence.crates),
                None => licences.push(licence),
            }
        }
        licences.retain(|licence| !licence.crates.is_empty());
        ensure!(!licences.is_empty(), "cargo-about has found no licence");
        let crates = Crates { licences };
        for package in list(&report["crates"]).map(|entry| &entry["package"]).filter(is_third_party) {
            crates.check_has_texts(&Crate::parse(package)?)?;
        }
        Ok(crates)
    }

    fn check_has_texts(&self, wanted: &Crate) -> Result<()> {
        let is_wanted = |user: &Crate| user.name == wanted.name && user.version == wanted.version;
        let licences = Vec::from_iter(self.licences.iter().filter(|licence| licence.crates.iter().any(is_wanted)));
        ensure!(!licences.is_empty(), "{} {} has no licence text", wanted.name, wanted.version);
        // cargo-about only warns when a file no longer has the checksum that about.toml gives.
        let has_own_text = |id: &&str| licences.iter().any(|found| found.spdx_id == *id && !found.is_standard_text);
        ensure!(
            wanted.name != FONT_CRATE || FONT_LICENCES.iter().all(has_own_text),
            "the fonts of {FONT_CRATE} have changed: update about.toml and fonts.txt in xtask/packaging/notices"
        );
        Ok(())
    }

    pub fn licence_texts(&self) -> String {
        self.licences.iter().map(Licence::notice).collect()
    }

    /// Where to get the source of each crate that is under the Mozilla Public License.
    pub fn mpl_sources(&self) -> String {
        let licences = self.licences.iter().filter(|licence| licence.spdx_id == "MPL-2.0");
        let address = |Crate { name, version, repository, .. }: &Crate| format!("{name} {version}: {repository}\n");
        licences.flat_map(|licence| &licence.crates).map(address).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn package(name: &str) -> Value {
        json!({ "name": name, "version": "1.0.0", "source": "registry", "authors": ["An Author <address>"] })
    }

    /// A report of these crates, in which only the first has a licence, and no file for it.
    fn report(names: &[&str]) -> Value {
        let text = "Copyright (c) <year> <owner>\n\nPermission is granted.";
        json!({
            "crates": Vec::from_iter(names.iter().map(|name| json!({ "package": package(name) }))),
            "licenses": [{ "id": "ISC", "text": text, "used_by": [{ "crate": package(names[0]) }] }],
        })
    }

    #[test]
    fn a_crate_with_no_licence_file_gets_the_standard_text_under_its_authors_names() {
        let texts = Crates::parse(&report(&["bare"])).unwrap().licence_texts();
        assert!(texts.ends_with("* bare 1.0.0, copyright (c) An Author\n\nPermission is granted.\n\n"), "{texts}");
    }

    #[test]
    fn a_report_with_a_gap_is_an_error() {
        let error = |report: Value| Crates::parse(&report).err().unwrap().to_string();
        assert_eq!(error(json!({})), "cargo-about has found no licence");
        assert_eq!(error(report(&["bare", "forgotten"])), "forgotten 1.0.0 has no licence text");
        assert!(error(report(&[FONT_CRATE])).starts_with("the fonts of"));
    }
}
