//! The style and the scripts, for a page that links to them. Each script is the one before and more.

/// The style sheet.
pub const STYLE: &str = include_str!("../templates/style.css");

macro_rules! script {
    ($($part:literal),+) => {
        concat!($(include_str!(concat!("../templates/", $part, ".js"))),+, "redraw();\n")
    };
}

/// For a page that includes `map.html`.
pub const MAP: &str = script!("state", "ground", "relief", "marks", "map");
/// For one that also includes `time.html` and `spectrum.html`.
pub const CHARTS: &str =
    script!("state", "ground", "relief", "marks", "map", "timeline", "spectrum");
/// For a whole report.
pub const REPORT: &str =
    script!("state", "ground", "relief", "marks", "map", "timeline", "spectrum", "table", "why");
