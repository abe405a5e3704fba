//! A search for markets on which `auto` overruns its forecast, or does worse than `greedy`.

mod case;

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use clearband_market::{Mechanism, Round};
use clearband_mechanism::{Clearing, Control, clear, run_stages};
use clearband_study::{Stopped, with_mechanism, within};

use self::case::Case;
use crate::print_table;
use crate::usage::cpu_s;

/// How many of the worst cases are listed.
const LISTED: usize = 8;
/// A shorter time is judged as if it were this long, so that noise is not an overrun.
const NOTICEABLE_S: f64 = 1.0 / 3.0;

struct Trial {
    case: Case,
    forecast_s: f64,
    cpu_s: f64,
    /// `None` if patience ran out.
    weight: Option<i64>,
}

impl Trial {
    fn of(case: Case, round: &Arc<Round>, patience_s: u64) -> Result<Self> {
        let began = cpu_s();
        let mut clearing = Clearing::new(Arc::clone(round))?;
        let forecast_s = clearing.forecast().cpu_ms as f64 / 1e3;
        let cleared = within(Some(Duration::from_secs(patience_s)), |control| {
            run_stages(&mut clearing, control, |_| {})?;
            clearing.outcome()
        });
        let weight = match cleared {
            Err(Stopped::TimeLimit(_)) => None,
            outcome => Some(outcome?.weight(round).0),
        };
        let trial = Self { case, forecast_s, cpu_s: cpu_s() - began, weight };
        eprintln!("{}", trial.row().join("; "));
        Ok(trial)
    }

    fn overrun(&self) -> f64 {
        self.cpu_s / self.forecast_s.max(NOTICEABLE_S)
    }

    fn row(&self) -> [String; 3] {
        let over = if self.weight.is_some() { "" } else { "over " };
        [
            self.case.to_string(),
            format!("{:.2}", self.forecast_s),
            format!("{over}{:.2}", self.cpu_s),
        ]
    }
}

/// Draws a market of any kind, and one of random points, from each of `seeds`.
pub fn run(seeds: Range<u64>, patience_s: u64) -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
        let (mut trials, mut against_greedy) = (Vec::new(), Vec::new());
        for seed in seeds {
            let case = Case::any(seed);
            trials.push(Trial::of(case, &Arc::new(case.round()?), patience_s)?);

            let case = Case::random_points(seed);
            let round = Arc::new(case.round()?);
            let trial = Trial::of(case, &round, patience_s)?;
            let share = trial.weight.unwrap_or(0) as f64 / greedy_weight(&round)? as f64;
            against_greedy.push((share, trial.forecast_s, case));
            trials.push(trial);
        }
        report_overruns(trials);
        report_welfare(against_greedy);
        Ok(())
    })
}

fn greedy_weight(round: &Round) -> Result<i64> {
    let round = Arc::new(with_mechanism(round, Mechanism::Greedy)?);
    Ok(clear(&round, &Control::default())?.weight(&round).0)
}

fn report_overruns(mut trials: Vec<Trial>) {
    trials.sort_by(|a, b| b.overrun().total_cmp(&a.overrun()));
    let slow = trials.iter().filter(|trial| trial.cpu_s > 1.0).count();
    let overran = trials.iter().filter(|trial| trial.overrun() > 3.0).count();
    let stopped = trials.iter().filter(|trial| trial.weight.is_none()).count();
    let title = format!(
        "Of {} markets, {slow} took over a second, and {overran} of those over three times the \
         forecast. {stopped} were stopped. The worst:",
        trials.len()
    );
    let worst = trials.iter().take(LISTED).map(Trial::row).collect();
    print_table(&title, ["Seed and market", "Forecast s", "CPU s"], worst);
}

/// Each of `cases` comes after its share of `greedy`'s welfare, and its forecast.
fn report_welfare(mut cases: Vec<(f64, f64, Case)>) {
    cases.sort_by(|a, b| a.0.total_cmp(&b.0));
    let under = cases.iter().filter(|(share, ..)| *share < 1.0).count();
    let longest_s = cases.iter().map(|(_, forecast_s, _)| *forecast_s).fold(0.0, f64::max);
    let mean = cases.iter().map(|(share, ..)| share).sum::<f64>() / cases.len() as f64;
    let title = format!(
        "On {} markets of random points, the longest forecast was {longest_s:.1} s. Welfare was \
         {mean:.3} of `greedy`'s on average, and under it on {under}. The worst:",
        cases.len()
    );
    let row = |(share, _, case): &(f64, f64, Case)| [case.to_string(), format!("{share:.3}")];
    print_table(
        &title,
        ["Seed and market", "Of `greedy`"],
        cases.iter().take(LISTED).map(row).collect(),
    );
}
