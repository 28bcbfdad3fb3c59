//! `evenkeel specs`.

use super::output::{self, Status};
use crate::delivery::{Spec, SpecFile};
use crate::jobs::specs;
use anyhow::Result;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Specs {
    /// Print this one in full, as a spec file with its source
    #[arg(value_name = "NAME")]
    name: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Specs {
    pub fn run(self) -> Result<Status> {
        let (files, broken) = match &self.name {
            Some(name) => (vec![specs::find_file(name)?], Vec::new()),
            None => specs::all_files(),
        };
        broken.iter().for_each(|broken| output::complain(&broken.to_string()));
        let text = match &self.name {
            _ if self.json => {
                format!("{:#}\n", json!({ "schema": 1, "specs": Vec::from_iter(files.iter().map(to_json)) }))
            }
            Some(_) => files[0].text.clone(),
            None => {
                let heading = format!("{:<21}{:<15}{:<6}NOTES\n", "NAME", "LUFS", "dBTP");
                let caveat = "These figures come from secondary sources: confirm them against your delivery contract.";
                let (lines, folder) = (String::from_iter(files.iter().map(line)), SpecFile::folder());
                format!("{heading}{lines}\n{caveat}\nYour own go into {}\n", folder.display())
            }
        };
        output::print(&output::harmless(&text)).map(|()| Status::Done)
    }
}

fn line(SpecFile { spec: Spec { name, description, limits }, source, .. }: &SpecFile) -> String {
    let advice = Some(limits.advice_notes().join(", ")).filter(|advice| !advice.is_empty());
    let last =
        [advice.map(|advice| format!("advice: {advice}")), (!source.is_empty()).then(|| format!("from: {source}"))];
    let description = (!description.is_empty()).then(|| description.to_string());
    let notes = description.into_iter().chain(limits.notes()).chain(last.into_iter().flatten());
    let ceiling = if limits.has_ceiling { limits.ceiling.0.to_string() } else { "any".into() };
    let notes = Vec::from_iter(notes).join("; ");
    format!("{name:<20} {:<15}{ceiling:<6}{notes}\n", limits.loudness_text(limits.target))
}

fn to_json(SpecFile { spec: Spec { name, description, limits }, source, text }: &SpecFile) -> serde_json::Value {
    let allowed = limits.allowed(limits.target).unwrap_or_default();
    let basis = match limits.dialogue {
        None => "programme",
        Some(_) if limits.takes_either_basis => "either",
        Some(_) => "dialogue",
    };
    json!({
        "name": name,
        "description": description,
        "source": source,
        "target_lufs": Some(limits.target).filter(|_| limits.has_target),
        "tolerance_lu": limits.tolerance.filter(|_| limits.lopsided.is_none()),
        "min_lufs": allowed.min,
        "max_lufs": allowed.max,
        "max_true_peak_dbtp": Some(limits.ceiling).filter(|_| limits.has_ceiling),
        "max_short_term_lufs": limits.max_short_term,
        "max_ldr_lu": limits.max_ldr,
        "basis": basis,
        "max_programme_lufs": limits.max_programme,
        "sample_rates": Vec::from_iter(limits.required_rates().iter().map(|rate| rate.hz())),
        "min_mp3_kbit_s": limits.min_mp3_bit_rate,
        "advice": limits.advice_notes(),
        "toml": text,
    })
}
