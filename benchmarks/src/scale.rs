//! Time and memory as a market grows at the same density.

use anyhow::Result;

use crate::market::Sample;
use crate::print_table;
use crate::probe::Measurement;

/// Each rule, with the flags of its market and the smaller of its two sizes.
const SERIES: [(&str, &str, usize); 4] = [
    ("auto", "--layout clustered --congestion 0.7", 100_000),
    ("auto", "--congestion 1.5", 100_000),
    ("greedy", "--congestion 1", 100_000),
    ("auto", "--model radio", 10_000),
];

pub fn run() -> Result<()> {
    let mut rows = Vec::new();
    for (rule, flags, requests) in SERIES {
        let measure = |requests: usize| {
            Measurement::of(
                &Sample::generate("", &format!("{flags} --requests {requests}"))?,
                rule,
                None,
            )
        };
        let (small, large) = (measure(requests)?, measure(10 * requests)?);
        rows.push([
            format!("`{rule}`, `{flags}`"),
            format!("{} → {}", small.requests, large.requests),
            format!("{:.2} → {:.2}", small.cpu_s, large.cpu_s),
            format!("{:.1}×", large.cpu_s / small.cpu_s),
            format!("{:.0} → {:.0}", small.peak_mb, large.peak_mb),
            format!("{:.1}×", large.peak_mb / small.peak_mb),
        ]);
    }
    let headers = ["Rule and market", "Requests", "CPU s", "Time", "Peak MB", "Memory"];
    print_table("Ten times the requests", headers, rows);
    Ok(())
}
