//! `auto`, with every price, against the two textbook baselines.

use std::path::PathBuf;

use anyhow::Result;

use crate::market::Sample;
use crate::print_table;
use crate::probe::Measurement;

const MARKETS: [(&str, &str); 4] = [
    ("sparse city", "--requests 2000 --layout clustered --congestion 0.7"),
    ("congested", "--requests 100 --congestion 2"),
    ("many channels", "--requests 200 --channels 8 --congestion 2"),
    ("areas", "--requests 200 --model area --congestion 1.5"),
];

pub fn run(folders: &[PathBuf], patience_s: u64, command: Option<&str>) -> Result<()> {
    let (mut own, mut against) = (Vec::new(), Vec::new());
    for sample in Sample::given_or(folders, &MARKETS)? {
        let auto = Measurement::of(&sample, "auto", None)?;
        let percent = |seconds: f64| format!("{:.0}%", 100.0 * seconds / auto.cpu_s);
        own.push([
            sample.name.clone(),
            auto.requests.to_string(),
            format!("{:.2}", auto.cpu_s),
            format!("{:.2}", auto.forecast_s),
            percent(auto.planning_s),
            percent(auto.allocating_s),
            percent(auto.cpu_s - auto.planning_s - auto.allocating_s),
            format!("{:.1}", auto.solves_per_winner()),
            format!("{:.0}", auto.peak_mb),
            format!("{:.2}%", 100.0 * auto.share_of_bound),
        ]);
        if let Some(command) = command {
            let cpu_s = sample.time_of(command)?;
            let (name, faster) = (sample.name.clone(), format!("{:.0}×", cpu_s / auto.cpu_s));
            let unknown = String::new;
            against.push([
                name,
                "yours".into(),
                format!("{cpu_s:.1}"),
                faster,
                unknown(),
                unknown(),
            ]);
        }
        for name in ["textbook-vcg", "textbook-mdca"].into_iter().filter(|_| patience_s > 0) {
            let baseline = Measurement::of(&sample, name, Some(patience_s))?;
            let over = if baseline.finished { "" } else { "over " };
            let if_finished = |text: String| if baseline.finished { text } else { String::new() };
            against.push([
                sample.name.clone(),
                name.into(),
                format!("{over}{:.1}", baseline.cpu_s),
                format!("{over}{:.0}×", baseline.cpu_s / auto.cpu_s),
                if_finished(format!("{:.1}", baseline.solves_per_winner())),
                if_finished(format!("{:.2}%", 100.0 * auto.weight as f64 / baseline.weight as f64)),
            ]);
        }
    }
    let headers = [
        "Market",
        "Requests",
        "CPU s",
        "Forecast s",
        "Plan",
        "Early tiles",
        "Prices, bound",
        "LPs a winner",
        "Peak MB",
        "Of the bound",
    ];
    print_table("`auto` on one thread", headers, own);
    let headers = [
        "Market",
        "Baseline",
        "CPU s",
        "`auto` is faster by",
        "Solves a winner",
        "`auto`'s share of its welfare",
    ];
    print_table("The baselines", headers, against);
    Ok(())
}
