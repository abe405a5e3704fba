//! `clearband simulate`

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clearband_formats::{Sheet, Value};
use clearband_market::{Decimal, Mechanism};
use clearband_study::{Recipe, Series, Trial, line_chart, with_mechanism};

use super::generate::RecipeFlags;
use crate::input::{Threads, choice, duration};
use crate::print;

/// Sweep size or congestion over seeds, and chart each rule's efficiency and revenue
#[derive(clap::Args)]
pub struct Args {
    /// Where to write results.csv, efficiency.svg and revenue.svg
    #[arg(default_value = "simulation")]
    folder: PathBuf,
    /// What to vary
    #[arg(long, value_enum, default_value_t = Sweep::Congestion)]
    sweep: Sweep,
    /// Its values, separated by commas [default: 0.5,1,1.5,2,3 or 50,100,200,400]
    #[arg(long, value_delimiter = ',')]
    values: Vec<f64>,
    /// How many markets to draw at each value
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    seeds: u32,
    /// The rules, separated by commas
    #[arg(long, alias = "mechanism", value_name = "RULES", value_delimiter = ',', default_value = "auto,layered,greedy,paper-dca", value_parser = choice::<Mechanism>())]
    mechanisms: Vec<Mechanism>,
    /// How many requests, when congestion is swept
    #[arg(long, value_name = "N", default_value_t = 60)]
    requests: usize,
    /// Give up on one run after this long
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = duration)]
    time_limit: Duration,
    #[command(flatten)]
    recipe: RecipeFlags,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Sweep {
    Size,
    Congestion,
}

/// One rule on one market.
struct Run {
    recipe: Recipe,
    /// Which of the swept values the market has.
    step: usize,
    rule: Mechanism,
    share_of_bound: f64,
    welfare: Decimal,
    revenue: Option<Decimal>,
    winners: u32,
    seconds: f64,
}

impl Args {
    pub fn run(mut self) -> Result<()> {
        self.threads.install()?;
        if self.values.is_empty() {
            self.values = if self.sweep == Sweep::Size {
                vec![50.0, 100.0, 200.0, 400.0]
            } else {
                vec![0.5, 1.0, 1.5, 2.0, 3.0]
            };
        }
        ensure!(
            self.sweep != Sweep::Size || self.values.iter().all(|v| *v >= 1.0 && v.fract() == 0.0),
            "sizes must be whole numbers"
        );
        self.values.sort_by(f64::total_cmp);
        std::fs::create_dir_all(&self.folder)
            .with_context(|| format!("cannot create {}", self.folder.display()))?;
        let runs = self.measure()?;
        print::save(&self.folder.join("results.csv"), |out| sheet(&runs).write_csv(out))?;
        self.chart("efficiency.svg", ["Efficiency", "Share of the LP bound (%)"], &runs, |run| {
            Some(100.0 * run.share_of_bound)
        })?;
        self.chart("revenue.svg", ["Revenue", "Revenue (USD)"], &runs, |run| {
            run.revenue?.try_into().ok()
        })?;
        print::line(format!(
            "Wrote results.csv, efficiency.svg and revenue.svg in {}.",
            self.folder.display()
        ))
    }

    fn measure(&self) -> Result<Vec<Run>> {
        let (bar, mut runs) = (crate::progress::bar(), Vec::new());
        bar.set_message("Simulating");
        bar.set_length(self.values.len() as u64 * u64::from(self.seeds));
        for (step, &value) in self.values.iter().enumerate() {
            for draw in 0..self.seeds {
                let mut recipe = self.recipe.recipe(if self.sweep == Sweep::Size {
                    value as usize
                } else {
                    self.requests
                });
                recipe.seed = recipe.seed.wrapping_add(draw.into());
                recipe.congestion =
                    if self.sweep == Sweep::Congestion { value } else { recipe.congestion };
                let round = recipe.generate()?.surveyed()?;
                for &rule in &self.mechanisms {
                    let amount = |ticks| round.market().tick().amount(ticks);
                    match Trial::run(
                        &Arc::new(with_mechanism(&round, rule)?),
                        Some(self.time_limit),
                    ) {
                        Ok(Trial { outcome, elapsed }) => runs.push(Run {
                            recipe,
                            step,
                            rule,
                            share_of_bound: outcome.share_of_bound(&round),
                            welfare: amount(outcome.welfare(&round)),
                            revenue: rule.sets_prices().then(|| amount(outcome.revenue())),
                            winners: outcome.counts.winners,
                            seconds: elapsed.as_secs_f64(),
                        }),
                        Err(error) => bar.suspend(|| {
                            print::aside(format!(
                                "note: {rule} at {value}, seed {}: {error}",
                                recipe.seed
                            ))
                        }),
                    }
                }
                bar.inc(1);
            }
        }
        Ok(runs)
    }

    /// A point is the mean over all seeds. One that lacks a seed would be biased, and is left out.
    fn chart(
        &self,
        file: &str,
        [title, y_name]: [&str; 2],
        runs: &[Run],
        figure: impl Fn(&Run) -> Option<f64>,
    ) -> Result<()> {
        let series = |&rule: &Mechanism| {
            let mut by_step = BTreeMap::<usize, Vec<f64>>::new();
            runs.iter()
                .filter(|run| run.rule == rule)
                .for_each(|run| by_step.entry(run.step).or_default().extend(figure(run)));
            by_step.retain(|_, figures| figures.len() >= self.seeds as usize);
            let mean = |(step, figures): (usize, Vec<f64>)| {
                (self.values[step], figures.iter().sum::<f64>() / figures.len() as f64)
            };
            Series { name: rule.to_string(), points: by_step.into_iter().map(mean).collect() }
        };
        let series: Vec<_> =
            self.mechanisms.iter().map(series).filter(|line| !line.points.is_empty()).collect();
        let x_name = if self.sweep == Sweep::Size {
            "Requests"
        } else {
            "Congestion (rivals for each channel)"
        };
        let svg = line_chart(
            &format!("{title}, mean of {} seeds", self.seeds),
            [x_name, y_name],
            &series,
        )?;
        print::save(&self.folder.join(file), |out| out.write_all(svg.as_bytes()))
    }
}

fn sheet(runs: &[Run]) -> Sheet {
    let row = |run: &Run| {
        vec![
            Value::number(Some(run.recipe.requests)),
            Value::number(Some(run.recipe.congestion)),
            Value::number(Some(run.recipe.seed)),
            Value::text(Some(run.rule)),
            Value::number(Some(run.welfare)),
            Value::Number(format!("{:.6}", run.share_of_bound)),
            Value::number(run.revenue),
            Value::number(Some(run.winners)),
            Value::Number(format!("{:.3}", run.seconds)),
        ]
    };
    let headers = vec![
        "requests",
        "congestion",
        "seed",
        "mechanism",
        "welfare",
        "share_of_bound",
        "revenue",
        "winners",
        "seconds",
    ];
    Sheet { headers, rows: runs.iter().map(row).collect() }
}
