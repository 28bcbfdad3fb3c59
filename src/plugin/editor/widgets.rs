//! The pieces that the panels are made of.

use super::context::PanelContext;
use super::theme::{self, ACCENT, BODY, GAP, PADDING, QUIET, ROUNDING, SMALL, TEXT};
use crate::delivery::report::Row;
use crate::plugin::link::Edit;
use crate::units::Lu;
use egui::{
    Align, Align2, Button, Color32, ComboBox, DragValue, FontId, Grid, Key, Layout, Painter, Pos2, Rect, Response,
    RichText, Role, Sense, Stroke, Ui, UiBuilder, WidgetInfo, pos2, vec2,
};
use nice_plug::prelude::{BoolParam, Enum, EnumParam, FloatParam, Param};

/// The width of the control in a labelled row.
pub const FIELD_WIDTH: f32 = 110.0;

pub trait Tip {
    /// A tooltip that shows on a control that is greyed out too.
    fn tip(self, text: &str) -> Response;
}

impl Tip for Response {
    fn tip(self, text: &str) -> Response {
        self.on_hover_text(text).on_disabled_hover_text(text)
    }
}

/// Lays `content` out from the top of `rect`, and clips it just outside.
pub fn within(ui: &mut Ui, name: &str, rect: Rect, content: impl FnOnce(&mut Ui)) {
    let mut child = ui.new_child(UiBuilder::new().id_salt(name).max_rect(rect).layout(Layout::top_down(Align::Min)));
    child.set_clip_rect(rect.expand(PADDING / 2.0).intersect(ui.clip_rect()));
    content(&mut child);
}

pub fn card(ui: &mut Ui, name: &str, rect: Rect, content: impl FnOnce(&mut Ui)) {
    ui.painter().rect_filled(rect, ROUNDING, theme::CARD);
    within(ui, name, rect.shrink(PADDING), content);
}

/// Makes something that is painted known to screen readers and to the pointer.
pub fn describe(ui: &Ui, name: &str, rect: Rect, sense: Sense, description: String) -> Response {
    let response = ui.interact(rect, ui.make_persistent_id(name), sense);
    let role = if sense.senses_click() { Role::Button } else { Role::Label };
    response.widget_info(|| WidgetInfo::labeled(role, true, &description));
    response
}

pub fn small(painter: &Painter, at: Pos2, anchor: Align2, text: impl ToString, colour: Color32) -> Rect {
    painter.text(at, anchor, text, FontId::proportional(SMALL), colour)
}

/// Paints bold text. The built-in face is light, so overprinting gives large text the weight to carry across a room.
pub fn heavy(painter: &Painter, at: Pos2, anchor: Align2, text: &str, size: f32, colour: Color32) -> Rect {
    // Each size takes room in the font atlas, so dragging the window's corner must not try them all.
    let size = if size > 24.0 { (size / 4.0).floor() * 4.0 } else { size.round() };
    let galley = painter.layout_no_wrap(text.into(), FontId::proportional(size), colour);
    let (rect, pixel) = (anchor.anchor_size(at, galley.size()), 1.0 / painter.pixels_per_point());
    let spread = (size * 0.028 / pixel).round() as u8;
    for (x, y) in (0..=spread).flat_map(|x| (0..=spread * 2 / 3).map(move |y| (x, y))) {
        painter.galley(rect.min + vec2(x.into(), -f32::from(y)) * pixel, galley.clone(), colour);
    }
    painter.galley(rect.min, galley, colour);
    rect
}

pub fn quiet(ui: &mut Ui, text: impl Into<String>) -> Response {
    ui.label(RichText::new(text).color(QUIET))
}

pub fn heading(ui: &mut Ui, text: &str) {
    ui.label(RichText::new(text.to_uppercase()).size(SMALL - 1.0).color(QUIET).extra_letter_spacing(1.0));
}

/// A word in a frame: filled when lit, and only outlined when not.
pub fn badge(ui: &mut Ui, text: &str, colour: Color32, lit: bool) -> Response {
    let width = ui.painter().layout_no_wrap(text.into(), FontId::proportional(BODY), colour).size().x;
    let rect = ui.allocate_space(vec2(width + 18.0, 24.0)).1;
    let fill = if lit { colour } else { Color32::TRANSPARENT };
    ui.painter().rect(rect, 12.0, fill, Stroke::new(1.0, colour), egui::StrokeKind::Inside);
    heavy(ui.painter(), rect.center(), Align2::CENTER_CENTER, text, BODY, if lit { theme::BACKGROUND } else { colour });
    describe(ui, text, rect, Sense::hover(), text.into())
}

fn underline(ui: &Ui, rect: Rect) {
    ui.painter().hline(rect.x_range().shrink(5.0), rect.bottom() - 1.5, Stroke::new(2.0, ACCENT));
}

/// Whether a control has been double-clicked, which asks for its default.
pub fn is_reset(response: &Response) -> bool {
    // The first click may have opened a list or a text field, which then gets the second.
    let is_double = response.ctx.input(|input| input.pointer.button_double_clicked(egui::PointerButton::Primary));
    is_double && response.enabled() && response.contains_pointer()
}

/// A tick box. Returns whether `value` has changed.
pub fn switch(ui: &mut Ui, name: &str, tip: &str, value: &mut bool, default: bool) -> bool {
    let before = *value;
    if is_reset(&ui.checkbox(value, name).tip(tip)) {
        *value = default;
    }
    *value != before
}

/// The switch of an analysis. If the analysis `is_on` without being `chosen`, something else needs it, and the switch
/// is shown ticked and greyed out.
pub fn needed_switch(ui: &mut Ui, name: &str, tip: &str, chosen: &mut bool, is_on: bool) {
    if is_on && !*chosen {
        ui.add_enabled(false, egui::Checkbox::new(&mut true, name))
            .on_disabled_hover_text("The spec, the basis or the side-chain needs it.");
    } else {
        switch(ui, name, tip, chosen, false);
    }
}

/// Buttons side by side, of which one is chosen. Each option is a value, its name and its tooltip, and the first option
/// is the default. Returns whether `value` has changed.
pub fn choice<T: Copy + PartialEq>(ui: &mut Ui, value: &mut T, options: &[(T, &str, &str)], width: f32) -> bool {
    choice_with_default(ui, value, options[0].0, options, width)
}

/// Like [`choice`]. A double click on the button that was already chosen goes back to `default`.
pub fn choice_with_default<T: Copy + PartialEq>(
    ui: &mut Ui,
    value: &mut T,
    default: T,
    options: &[(T, &str, &str)],
    width: f32,
) -> bool {
    let before = *value;
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 1.0;
        for &(option, name, tip) in options {
            let button =
                Button::new(name).selected(before == option).min_size(vec2(width / options.len() as f32 - 1.0, 0.0));
            let response = ui.add(button).tip(tip);
            if before == option {
                underline(ui, response.rect);
            }
            if response.clicked() {
                let was_chosen =
                    ui.data_mut(|data| std::mem::replace(data.get_temp_mut_or(response.id, false), before == option));
                *value = if was_chosen && response.double_clicked() { default } else { option };
            }
        }
    });
    *value != before
}

/// A row of tabs. Those that have no room are in a menu at its end.
pub fn tabs<T: Copy + PartialEq>(ui: &mut Ui, value: &mut T, options: &[(T, &str, &str)]) {
    const TAB_PADDING: f32 = 7.0;
    const MENU_WIDTH: f32 = 84.0;
    let width = |name: &str| {
        ui.painter().layout_no_wrap(name.into(), FontId::proportional(BODY), TEXT).size().x + 2.0 * TAB_PADDING
    };
    let ends = Vec::from_iter(options.iter().scan(0.0, |end, option| {
        *end += width(option.1);
        Some(*end)
    }));
    let fitting = |room: f32| ends.partition_point(|&end| end <= room);
    let all_fit = fitting(ui.available_width()) == options.len();
    let (shown, hidden) = options.split_at(fitting(ui.available_width() - if all_fit { 0.0 } else { MENU_WIDTH }));
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 0.0;
        ui.spacing_mut().button_padding.x = TAB_PADDING;
        let tab = |name: &str, is_chosen: bool| {
            Button::new(RichText::new(name).color(if is_chosen { TEXT } else { QUIET })).frame_when_inactive(false)
        };
        for &(option, name, tip) in shown {
            let response = ui.add(tab(name, *value == option)).tip(tip);
            if *value == option {
                underline(ui, response.rect);
            }
            if response.clicked() {
                *value = option;
            }
        }
        if !hidden.is_empty() {
            let chosen = hidden.iter().find(|option| option.0 == *value).map(|option| option.1);
            let response = ui
                .add(tab(&format!("{}…", chosen.unwrap_or("More")), chosen.is_some()))
                .on_hover_text("The other views");
            chosen.inspect(|_| underline(ui, response.rect));
            egui::Popup::menu(&response).show(|ui| {
                hidden.iter().for_each(|&(option, name, tip)| drop(ui.selectable_value(value, option, name).tip(tip)));
            });
        }
    });
    ui.add_space(2.0);
}

/// A name on the left and a control on the right.
pub fn labelled(ui: &mut Ui, name: &str, tip: &str, control: impl FnOnce(&mut Ui) -> Response) {
    ui.horizontal(|ui| {
        let label = quiet(ui, name).tip(tip);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| control(ui).labelled_by(label.id).tip(tip));
    });
}

/// A labelled drop-down list.
pub fn list<T: Clone + PartialEq>(
    ui: &mut Ui,
    name: &str,
    tip: &str,
    value: &mut T,
    default: T,
    options: impl IntoIterator<Item = (T, String)>,
) {
    let options: Vec<_> = options.into_iter().collect();
    let chosen = options.iter().find(|option| option.0 == *value).map(|option| option.1.clone()).unwrap_or_default();
    labelled(ui, name, tip, |ui| {
        let show =
            |ui: &mut Ui| options.into_iter().for_each(|(option, name)| drop(ui.selectable_value(value, option, name)));
        let response = ComboBox::from_id_salt(name).width(FIELD_WIDTH).selected_text(chosen).show_ui(ui, show).response;
        if is_reset(&response) {
            *value = default;
        }
        response
    });
}

/// Like [`is_reset`], for a number. The first click has opened the number for typing, which this ends.
pub fn end_typing_on_reset(response: &Response) -> bool {
    let is_reset = is_reset(response);
    if is_reset {
        response.surrender_focus();
    }
    is_reset
}

/// Whether Escape has just ended the typing of a number. egui 0.37 takes the text all the same, a pass later.
pub fn is_cancelled(ui: &Ui, response: &Response) -> bool {
    let (id, pass) = (response.id.with("escape"), ui.ctx().cumulative_pass_nr());
    if response.lost_focus() && ui.input(|input| input.key_pressed(Key::Escape)) {
        ui.data_mut(|data| data.insert_temp(id, pass));
    }
    ui.data(|data| data.get_temp::<u64>(id)).is_some_and(|escape| pass <= escape + 1)
}

pub fn table(ui: &mut Ui, name: &str, rows: impl IntoIterator<Item = Row>) {
    Grid::new(name).spacing(vec2(16.0, 2.0)).min_row_height(19.0).show(ui, |ui| {
        for row in rows {
            quiet(ui, row.label);
            ui.label(format!("{} {}", row.value, row.unit));
            quiet(ui, row.remark);
            ui.end_row();
        }
    });
}

pub fn scrolling(ui: &mut Ui, content: impl FnOnce(&mut Ui)) {
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, content);
}

/// The rest of a panel as a dark plot, leaving room for labels on the left and below.
pub fn plot_area(ui: &mut Ui) -> Rect {
    let all = ui.available_rect_before_wrap();
    let plot = Rect::from_min_max(pos2(all.left() + 34.0, all.top()), pos2(all.right(), all.bottom() - 16.0));
    ui.painter().rect_filled(plot, 3.0, theme::BACKGROUND);
    plot
}

impl PanelContext<'_> {
    /// A line across a plot at an offset from the target, labelled in the margin.
    pub fn grid_line(&self, painter: &Painter, area: Rect, y: f32, offset: Lu) {
        painter.hline(area.x_range(), y, Stroke::new(1.0, theme::CARD));
        let label = self.tick_label(self.spec.limits.target + offset);
        small(painter, pos2(area.left() - 5.0, y), Align2::RIGHT_CENTER, label, QUIET);
    }

    /// Sets a parameter as one whole gesture.
    pub fn set<P: Param>(&self, param: &P, value: P::Plain) {
        for edit in [Edit::Begin, Edit::Set(param.preview_normalized(value).into()), Edit::End] {
            self.link.edit(param.as_ptr(), edit);
        }
    }

    /// A number that is dragged, or clicked and typed. A double click or a right click restores its default.
    pub fn number(&self, ui: &mut Ui, param: &FloatParam, tip: &str) {
        labelled(ui, param.name(), &format!("{tip}\nDrag, or click and type. Double-click for the default."), |ui| {
            let mut value = param.value();
            let field = DragValue::new(&mut value)
                .speed(0.05f32.max((param.preview_plain(1.0) - param.preview_plain(0.0)) / 1200.0))
                .update_while_editing(false)
                .suffix(param.unit())
                .custom_formatter(|value, _| {
                    param.normalized_value_to_string(param.preview_normalized(value as f32), false)
                })
                .custom_parser(|text| {
                    param.string_to_normalized_value(text).map(|normalized| param.preview_plain(normalized).into())
                });
            let response = ui.add_sized(vec2(FIELD_WIDTH, 24.0), field);
            if response.drag_started() {
                self.link.edit(param.as_ptr(), Edit::Begin);
            }
            match (response.changed(), response.dragged()) {
                _ if end_typing_on_reset(&response) => self.set(param, param.default_plain_value()),
                _ if is_cancelled(ui, &response) => {}
                (true, true) => self.link.edit(param.as_ptr(), Edit::Set(param.preview_normalized(value).into())),
                (true, false) => self.set(param, value),
                _ if response.secondary_clicked() => self.set(param, param.default_plain_value()),
                _ => {}
            }
            if response.drag_stopped() {
                self.link.edit(param.as_ptr(), Edit::End);
            }
            response
        });
    }

    pub fn switch(&self, ui: &mut Ui, param: &BoolParam, tip: &str) {
        let mut on = param.value();
        if switch(ui, param.name(), tip, &mut on, param.default_plain_value()) {
            self.set(param, on);
        }
    }

    pub fn options<T: Enum + PartialEq + 'static>(&self, ui: &mut Ui, param: &EnumParam<T>, tip: &str) {
        let before = param.value().to_index();
        let mut index = before;
        list(
            ui,
            param.name(),
            tip,
            &mut index,
            param.default_plain_value().to_index(),
            T::variants().iter().map(|name| name.to_string()).enumerate(),
        );
        if index != before {
            self.set(param, T::from_index(index));
        }
    }
}

/// Cuts a strip off the top of `rest`, and leaves a gap under it.
pub fn take_top(rest: &mut Rect, height: f32) -> Rect {
    let taken = rest.with_max_y(rest.top() + height);
    rest.min.y = taken.bottom() + GAP;
    taken
}

/// Cuts a strip off the left of `rest`, and leaves a gap beside it.
pub fn take_left(rest: &mut Rect, width: f32) -> Rect {
    let taken = rest.with_max_x(rest.left() + width);
    rest.min.x = taken.right() + GAP;
    taken
}
