//! The editor. It draws a [`View`](super::link::View), and changes
//! nothing but parameters and settings, or sends commands.

mod analyses;
mod bars;
mod bounce;
mod channels;
mod classic;
mod conform;
mod context;
mod gain_panel;
mod header;
mod histogram;
mod history;
mod history_plot;
mod monitor;
mod multiband;
mod outdated;
mod panels;
mod readouts;
mod reference;
mod scope;
mod setup;
mod sizes;
mod specs;
mod spectrum;
mod status;
mod theme;
mod violations;
mod widgets;
mod window;

pub use panels::Editor;
pub use theme::install_theme;
pub(super) use window::{HostKey, Size, Window};
