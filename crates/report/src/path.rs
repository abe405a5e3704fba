//! One path as a figure: its profile, and its link budget line by line.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_market::PathView;

use crate::profile::Profile;

/// It needs [`crate::assets::STYLE`], and no script.
#[derive(Template)]
#[template(path = "path.html", whitespace = "minimize")]
pub struct PathFigure {
    path: PathView,
    profile: Option<Profile>,
    is_open: bool,
}

impl HtmlSafe for PathFigure {}

impl PathFigure {
    /// A figure for each of `paths`. The first is open, and the others are folded.
    pub fn list(paths: impl IntoIterator<Item = impl Into<PathView>>) -> Vec<Self> {
        let figure = |(number, path): (usize, PathView)| Self {
            profile: Profile::new(&path),
            path,
            is_open: number == 0,
        };
        paths.into_iter().map(Into::into).enumerate().map(figure).collect()
    }

    fn distance(&self) -> String {
        match self.path.distance_m {
            metres @ ..1000.0 => format!("{metres:.0} m"),
            metres => format!("{:.1} km", metres / 1000.0),
        }
    }

    fn arriving_dbm_per_mhz(&self) -> f64 {
        self.path.limit_dbm_per_mhz + self.path.excess_db
    }
}

/// With its sign, and a minus that is as wide as a plus.
fn signed(db: &f64) -> String {
    format!("{db:+.1}").replace('-', "−")
}

/// A name that is short enough for its half of the picture.
fn clipped(name: &str) -> String {
    const MAX_LETTERS: usize = 28;
    match name.char_indices().nth(MAX_LETTERS) {
        Some((end, _)) => format!("{}…", &name[..end]),
        None => name.to_owned(),
    }
}

fn line_of_sight(profile: &Profile) -> &'static str {
    match profile.is_blocked {
        true => "The ground blocks the line of sight.",
        false => "The antennas see each other.",
    }
}
