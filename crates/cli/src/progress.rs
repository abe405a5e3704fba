//! Progress bars for long work.

use std::time::Duration;

use anyhow::Result;
use clearband_market::{PathProgress, Round};
use clearband_mechanism::{Control, survey};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// It draws only when standard error is a terminal.
pub fn bar() -> ProgressBar {
    let style =
        ProgressStyle::with_template("{spinner} {msg:18} {bar:40} {percent:>3}%  {elapsed}");
    let bar = ProgressBar::new(1).with_message("Planning").with_finish(ProgressFinish::AndClear);
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    bar
}

/// Shows on `bar` how far a round's paths have come.
pub fn show_paths(bar: &ProgressBar, PathProgress { done, total }: PathProgress) {
    bar.set_message("Computing paths");
    bar.set_length(total as u64);
    bar.set_position(done as u64);
}

/// Computes the paths of `round`, if it has any, behind a bar of their own.
pub fn surveyed(round: Round) -> Result<Round> {
    let bar = bar();
    Ok(survey(round, &Control::default(), |progress| show_paths(&bar, progress))?)
}
