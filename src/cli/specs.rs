//! `evenkeel specs`.

use super::output::{self, Status};
use crate::delivery::{Boost, Spec, SpecFile};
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
    let notes = [
        Some(description.to_string()).filter(|description| !description.is_empty()),
        limits.max_short_term.map(|limit| format!("max S {} LUFS", limit.0)),
        limits.max_momentary.map(|limit| format!("max M {} LUFS", limit.0)),
        limits.max_range.map(|limit| format!("LRA up to {} LU", limit.0)),
        limits.max_ldr.map(|limit| format!("LDR up to {} LU", limit.0)),
        limits.dialogue.map(|rule| {
            format!("on dialogue, or under {} % on the whole at {}", rule.min_percent, rule.fallback_target.0)
        }),
        (limits.boost == Boost::None).then(|| "only turns down".into()),
        (limits.boost == Boost::ToCeiling).then(|| "boosts only up to the ceiling".into()),
        limits.loud_ceiling.map(|(_, ceiling)| format!("{} dBTP if louder", ceiling.0)),
        limits.rms.min.zip(limits.rms.max).map(|(min, max)| format!("RMS {min} to {max} dBFS")),
        limits.max_sample_peak.map(|limit| format!("sample peak {} dBFS", limit.0)),
        limits.max_noise_floor.map(|limit| format!("noise floor {} dBFS", limit.0)),
        Some(format!("from: {source}")).filter(|_| !source.is_empty()),
    ];
    let ceiling = if limits.has_ceiling { limits.ceiling.0.to_string() } else { "any".into() };
    let notes = Vec::from_iter(notes.into_iter().flatten()).join("; ");
    format!("{name:<20} {:<15}{ceiling:<6}{notes}\n", limits.loudness_text(limits.target))
}

fn to_json(SpecFile { spec: Spec { name, description, limits }, source, text }: &SpecFile) -> serde_json::Value {
    let allowed = limits.allowed(limits.target).unwrap_or_default();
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
        "basis": if limits.dialogue.is_some() { "dialogue" } else { "programme" },
        "toml": text,
    })
}
