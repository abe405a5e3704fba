//! Shows and saves an outcome, the same way after `solve` and after `demo`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clearband_api::convert::text_of;
use clearband_formats::{Format, OutcomeJson, write_outcome};
use clearband_market::{
    Basis, Guarantee, Objective, Outcome, Part, Pricing, Request, Round, Ticks, Verdict, rfc3339,
};
use clearband_report::{Audience, Provenance};
use serde::Serialize;

use crate::print;

/// How many results a terminal shows unless asked for all.
const ROWS_ON_A_TERMINAL: usize = 20;
/// How many winners are shown of the built-in example, and how many losers.
const SAMPLE_ROWS: usize = 4;
const WHAT_TO_TRY_NEXT: &str = "
What to try next:

  clearband demo --report report.html    the same round, as a page with a map
  clearband up --example                 the web console, with an open market
  clearband init --band                  a market of your own, to edit and solve";

#[derive(clap::Args)]
pub struct Outputs {
    /// Print the outcome as JSON
    #[arg(long)]
    pub json: bool,
    /// List every request, even on a terminal
    #[arg(long, conflicts_with = "json")]
    all: bool,
    /// Save each request's result: .csv, .xlsx, .geojson or .json
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Save an HTML page with a map, timelines and a table
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

/// What more there is to say about a round that ran on the platform.
pub struct OnPlatform {
    pub provenance: Provenance,
    pub solvers: Vec<String>,
}

/// Where a round's requests came from.
#[derive(Clone, Copy)]
pub enum Origin {
    GivenFiles,
    /// Whoever runs it is new here, and is shown no more than fits on a screen.
    BuiltInExample,
}

/// A request, and what became of it.
type Row<'a> = (&'a Request, Verdict, Basis);

#[derive(Serialize)]
struct PlatformJson<'a> {
    round: u32,
    practice: bool,
    solvers: &'a [String],
    #[serde(flatten)]
    outcome: OutcomeJson<'a>,
}

impl Outputs {
    pub fn check(&self, inputs: &[&Path]) -> Result<()> {
        self.out.as_deref().map(Format::of).transpose().map_err(|e| anyhow!(e))?;
        self.out.iter().chain(&self.report).try_for_each(|path| print::check_target(path, inputs))
    }

    pub fn present(
        &self,
        round: &Round,
        outcome: &Outcome,
        origin: Origin,
        platform: Option<OnPlatform>,
    ) -> Result<()> {
        let provenance = platform.as_ref().map(|platform| &platform.provenance);
        if let Some(path) = &self.report {
            let page = clearband_report::render(round, outcome, Audience::Overseer, provenance);
            print::save(path, |out| out.write_all(page.as_bytes()))?;
        }
        if let Some(path) = &self.out {
            let format = Format::of(path).map_err(|e| anyhow!(e))?;
            print::save(path, |out| write_outcome(round, outcome, format, out))?;
            if path == Path::new("-") {
                return Ok(());
            }
        }
        if self.json {
            let outcome = OutcomeJson::new(round, outcome);
            return match &platform {
                Some(OnPlatform { provenance: Provenance { round, practice, .. }, solvers }) => {
                    print::json(&PlatformJson {
                        round: *round,
                        practice: *practice,
                        solvers,
                        outcome,
                    })
                }
                None => print::json(&outcome),
            };
        }
        summary(round, outcome, provenance.is_some_and(|provenance| provenance.practice))?;
        let rows = outcome.by_id(round);
        match origin {
            _ if self.all => results(round, &rows),
            Origin::BuiltInExample => {
                results(round, &a_few_winners_and_losers(&rows))?;
                print::line(WHAT_TO_TRY_NEXT)
            }
            Origin::GivenFiles if std::io::stdout().is_terminal() => {
                results(round, &rows[..rows.len().min(ROWS_ON_A_TERMINAL)])
            }
            Origin::GivenFiles => results(round, &rows),
        }
    }
}

fn a_few_winners_and_losers<'a>(rows: &[Row<'a>]) -> Vec<Row<'a>> {
    let (winners, losers): (Vec<Row>, Vec<Row>) =
        rows.iter().partition(|(_, verdict, _)| verdict.lease().is_some());
    [winners, losers].into_iter().flat_map(|some| some.into_iter().take(SAMPLE_ROWS)).collect()
}

fn summary(round: &Round, outcome: &Outcome, practice: bool) -> Result<()> {
    let (market, counts) = (round.market(), &outcome.counts);
    let settings = market.settings();
    let money = |ticks| {
        format!("{} {}", market.tick().amount(ticks), settings.currency).trim_end().to_owned()
    };
    let honesty =
        if outcome.mechanism.is_truthful() { "truthful" } else { "NOT truthful: for study only" };
    let by_rule = counts.cleared_by.iter().map(|(rule, count)| format!(", {count} by {rule}"));
    let uses = outcome.channel_use(round).into_iter();
    let uses: Vec<_> = uses
        .map(|u| format!("{}: {} lease(s), {} h", u.channel, u.leases, u.leased_s / 3600))
        .collect();
    let virtual_weight =
        (settings.objective == Objective::Revenue).then(|| money(outcome.weight(round)));
    let reached = match outcome.is_optimal(round) {
        true => "which the outcome reaches: it is optimal".to_owned(),
        false => format!("of which the outcome reaches {}", outcome.certified_percent(round)),
    };
    let (upper_bound, surplus_bound) = match outcome.surplus_bound {
        None => (format!("{}, {reached}", money(outcome.upper_bound)), String::new()),
        Some(bound) => (money(outcome.upper_bound), format!("{}, {reached}", money(bound))),
    };
    let covered = counts.guarantees.get(&Guarantee::Bidder).unwrap_or(&0);
    let pricing = (settings.pricing == Pricing::Bidder)
        .then(|| format!("by bidder; {covered} request(s) have the bidder guarantee"));
    print::facts([
        (
            "Market",
            format!(
                "{}{}",
                settings.name,
                if practice { " (practice round: not binding)" } else { "" }
            ),
        ),
        ("Rule", format!("{} ({honesty}), for {}", outcome.mechanism, settings.objective)),
        ("Pricing", pricing.unwrap_or_default()),
        ("Winners", format!("{} of {} requests", counts.winners, counts.requests)),
        ("Welfare", money(outcome.welfare(round))),
        ("Revenue", money(outcome.revenue())),
        ("Virtual bids", virtual_weight.unwrap_or_default()),
        ("Upper bound", upper_bound),
        ("Surplus bound", surplus_bound),
        (
            "Decided",
            format!(
                "{} peeled{}; {} tiled, {} cancelled by ironing",
                counts.peeled,
                by_rule.collect::<String>(),
                counts.tiled,
                counts.cancelled
            ),
        ),
        (
            "Cleared exactly",
            counts.exact.map(|exact| format!("{exact} requests")).unwrap_or_default(),
        ),
        ("Channels", uses.join("; ")),
    ])
}

/// Prints `rows`, and says how many of the round's requests that leaves out.
fn results(round: &Round, rows: &[Row]) -> Result<()> {
    let market = round.market();
    let has_flexible =
        round.requests().iter().any(|request| request.draft().latest_start.is_some());
    let has_charges = market.settings().pricing == Pricing::Bidder;
    let has_packages = round.requests().iter().any(|request| request.draft().is_package());
    let line = |&(request, verdict, basis): &Row, part: Part| {
        let result = match verdict {
            Verdict::Won { lease, .. } => format!("won {}", market.label(lease)),
            Verdict::Lost(loss) => loss.to_string().replace('_', " "),
        };
        let amount = |ticks: Option<Ticks>| {
            text_of(ticks.filter(|_| part.index() == 0).map(|ticks| market.tick().amount(ticks)))
        };
        let draft = part.draft();
        let leased_from = verdict.lease().map(|lease| rfc3339(part.lease(lease).interval.start()));
        let mut line = vec![
            draft.id.clone(),
            request.bidder().into(),
            rfc3339(draft.start),
            rfc3339(draft.end),
            amount(Some(request.bid())),
            result,
            amount(verdict.price()),
        ];
        line.extend(has_packages.then(|| text_of(request.draft().label())));
        line.extend(has_flexible.then(|| leased_from.unwrap_or_default()));
        line.extend(has_charges.then(|| text_of(basis.guarantee)));
        line
    };
    if round.requests().is_empty() {
        return Ok(());
    }
    print::line("")?;
    print::table(
        ["id", "bidder", "start", "end", "bid", "result", "price"]
            .into_iter()
            .chain(has_packages.then_some("package"))
            .chain(has_flexible.then_some("leased from"))
            .chain(has_charges.then_some("guarantee")),
        rows.iter().flat_map(|row| row.0.parts().map(move |part| line(row, part))),
    )?;
    match round.requests().len() - rows.len() {
        0 => Ok(()),
        more => print::line(format!("... and {more} more: add --all, --json or --out results.csv")),
    }
}
