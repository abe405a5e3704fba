//! What bidder pricing costs beside request pricing, in time and in revenue.

use std::path::PathBuf;

use anyhow::Result;
use clearband_market::Pricing;

use crate::market::Sample;
use crate::probe::Measurement;
use crate::{median, print_table};

/// Requests go to towns and to bidders in turn, so these counts share no factor with the 50 towns.
const MARKETS: [(&str, &str); 2] = [
    ("towns, 3 bidders", "--requests 2000 --layout clustered --bidders 3"),
    ("towns, 99 bidders", "--requests 2000 --layout clustered --bidders 99"),
];
/// The two are measured in turn so often, since a machine's speed drifts.
const TURNS: usize = 3;

pub fn run(folders: &[PathBuf], baseline: Option<&str>) -> Result<()> {
    let mut rows = Vec::new();
    for sample in Sample::given_or(folders, &MARKETS)? {
        let measure = |pricing: Pricing| Measurement::of(&sample, &pricing.to_string(), None);
        let turns = (0..TURNS).map(|_| Ok([measure(Pricing::Request)?, measure(Pricing::Bidder)?]));
        let turns = turns.collect::<Result<Vec<_>>>()?;
        let [request_s, bidder_s] =
            [0, 1].map(|at| median(turns.iter().map(|turn| turn[at].cpu_s).collect()));
        let [by_request, by_bidder] = &turns[0];
        let baseline_s = baseline.map(|command| sample.time_of(command)).transpose()?;
        let percent = |part: f64, whole: f64| format!("{:.1}%", 100.0 * part / whole);
        rows.push([
            sample.name.clone(),
            format!("{request_s:.2} → {bidder_s:.2}"),
            format!("{:.2}×", bidder_s / request_s),
            format!("{:.2}", by_bidder.forecast_s),
            baseline_s.map(|baseline_s| percent(bidder_s, baseline_s)).unwrap_or_default(),
            percent(by_bidder.bidder_guarantees.into(), by_bidder.requests as f64),
            percent(by_bidder.revenue as f64, by_request.revenue as f64),
            percent(by_bidder.weight as f64, by_request.weight as f64),
        ]);
    }
    let headers = [
        "Market",
        "CPU s",
        "Time",
        "Forecast s",
        "Of the baseline's",
        "Bidder guarantee",
        "Revenue",
        "Welfare",
    ];
    print_table("From request pricing to bidder pricing, on one thread", headers, rows);
    Ok(())
}
