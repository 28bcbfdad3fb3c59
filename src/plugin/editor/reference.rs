//! A reference file's readings beside the mix's, and a way to pick the file.

use super::context::PanelContext;
use super::theme::{CAUTION, QUIET};
use super::widgets;
use super::widgets::Tip;
use crate::plugin::link::{Command, Figures};
use crate::units::{as_shown, one_decimal};
use egui::{Button, Grid, Key, Label, RichText, ScrollArea, TextEdit, Ui, vec2};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct ReferencePanel {
    typed: String,
    /// Present while a file is being picked.
    listing: Option<Listing>,
}

struct Listing {
    folder: PathBuf,
    /// The parent folder, then the folders, then the files; or why the folder could not be read.
    entries: Result<Vec<Entry>, String>,
}

struct Entry {
    is_folder: bool,
    path: PathBuf,
}

impl ReferencePanel {
    /// Lists `path` if it is a folder, and otherwise has it measured.
    fn open(&mut self, context: &PanelContext, path: PathBuf) {
        self.typed = path.to_string_lossy().into();
        if !path.is_dir() {
            self.listing = None;
            return context.link.command(Command::LoadReference(path));
        }
        let entries = path.read_dir().map_err(|error| error.to_string()).map(|entries| {
            let shown = entries.flatten().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
            let mut entries =
                Vec::from_iter(shown.map(|entry| Entry { is_folder: entry.path().is_dir(), path: entry.path() }));
            entries.sort_by_cached_key(|entry| (!entry.is_folder, entry.path.to_string_lossy().to_lowercase()));
            path.parent()
                .map(|parent| Entry { is_folder: true, path: parent.into() })
                .into_iter()
                .chain(entries)
                .collect()
        });
        self.listing = Some(Listing { folder: path, entries });
    }

    pub fn show(&mut self, ui: &mut Ui, context: &mut PanelContext) {
        ui.horizontal(|ui| {
            let field = TextEdit::singleline(&mut self.typed)
                .hint_text("The path of a file")
                .desired_width(ui.available_width() - 150.0);
            let field = ui
                .add(field)
                .accessible_name("Reference file")
                .on_hover_text("Type or paste the path of a file or a folder, and press Enter");
            if field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
                self.open(context, self.typed.trim().trim_matches('"').into());
            }
            if ui
                .add(Button::new("Browse").selected(self.listing.is_some()))
                .on_hover_text("Pick the file from a list")
                .clicked()
                && self.listing.take().is_none()
            {
                let last = context
                    .settings
                    .reference
                    .as_ref()
                    .and_then(|it| Some(Path::new(&it.path).parent()?.to_path_buf()));
                self.open(
                    context,
                    last.filter(|folder| folder.is_dir()).or_else(std::env::home_dir).unwrap_or("/".into()),
                );
            }
            let remove = ui.add_enabled(context.settings.reference.is_some(), Button::new("Remove"));
            if remove.tip("Forget the reference").clicked() {
                context.settings.reference = None;
            }
        });
        match &self.listing {
            Some(Listing { entries: Err(error), .. }) => drop(ui.colored_label(CAUTION, error)),
            Some(Listing { folder, entries: Ok(entries) }) => {
                pick(ui, folder, entries).into_iter().for_each(|path| self.open(context, path))
            }
            None => readings(ui, context),
        }
    }
}

fn pick(ui: &mut Ui, folder: &Path, entries: &[Entry]) -> Option<PathBuf> {
    let mut picked = None;
    ui.spacing_mut().item_spacing.y = 0.0;
    ScrollArea::vertical().id_salt(folder).auto_shrink(false).show_rows(
        ui,
        ui.spacing().interact_size.y,
        entries.len(),
        |ui, rows| {
            for Entry { is_folder, path } in &entries[rows] {
                let name = path
                    .file_name()
                    .filter(|_| path.starts_with(folder))
                    .map_or("..".into(), |name| name.to_string_lossy());
                let (name, tip) = if *is_folder {
                    (format!("{name}/"), "Open this folder")
                } else {
                    (name.into(), "Measure this file")
                };
                if ui.add(Button::new(name).frame_when_inactive(false)).on_hover_text(tip).clicked() {
                    picked = Some(path.clone());
                }
            }
        },
    );
    picked
}

fn readings(ui: &mut Ui, context: &PanelContext) {
    if let Some(path) = &context.view.loading {
        return drop(widgets::quiet(ui, format!("Measuring {}", path.display())));
    }
    let Some(reference) = &context.settings.reference else {
        return drop(widgets::quiet(
            ui,
            "Choose a file, such as last week's episode, and its readings will stand beside the mix's.",
        ));
    };
    let name = Path::new(&reference.path).file_name().unwrap_or_default().to_string_lossy();
    ui.add(Label::new(&*name).truncate()).on_hover_text(&reference.path);
    reference.notes.iter().for_each(|note| drop(ui.add(Label::new(RichText::new(note).color(QUIET)).truncate())));
    let values = |figures: Figures| {
        let [loudness, range, momentary, short_term, peak] = figures.values();
        let below_peak = |level: Option<f64>| Some(peak? - level?);
        [loudness, range, momentary, short_term, peak, below_peak(loudness), below_peak(short_term)]
    };
    let rows = [
        ("Integrated", "LUFS"),
        ("LRA", "LU"),
        ("Max M", "LUFS"),
        ("Max S", "LUFS"),
        ("True peak", "dBTP"),
        ("PLR", "dB"),
        ("PSR", "dB"),
    ];
    let readings = &context.view.analysis.readings;
    let (own, other) = (values(Figures::new(readings.loudness(), readings)), values(reference.figures));
    widgets::scrolling(ui, |ui| {
        Grid::new("reference").spacing(vec2(28.0, 3.0)).min_row_height(19.0).show(ui, |ui| {
            ["", "Mix", "Reference", "Mix less reference"].into_iter().for_each(|head| drop(widgets::quiet(ui, head)));
            ui.end_row();
            for (((name, unit), own), other) in rows.into_iter().zip(own).zip(other) {
                widgets::quiet(ui, name);
                [own, other].into_iter().for_each(|value| drop(ui.label(format!("{} {unit}", one_decimal(value)))));
                let step = if unit.starts_with("dB") { "dB" } else { "LU" };
                ui.label(own.zip(other).map_or("-".into(), |(own, other)| {
                    format!("{:+.1} {step}", as_shown(as_shown(own) - as_shown(other)))
                }));
                ui.end_row();
            }
        });
    });
}
