//! `clearband solve` on one thread, and a round on the platform, against an earlier release.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clearband_market::{Decimal, Mechanism};
use serde::Deserialize;

use crate::cores::platform_s;
use crate::lab::Setup;
use crate::market::{Sample, clearband};
use crate::usage::timed;
use crate::{median, print_table};

const MARKETS: [(&str, &str); 1] = [("towns", "--requests 10000 --layout clustered")];
/// The two are measured in turn so often, since a machine's speed drifts, unless that is slow.
const TURNS: usize = 5;
const ENOUGH_S: f64 = 30.0;

/// What every release says of an outcome.
#[derive(Deserialize)]
struct Printed {
    welfare: Decimal,
    results: Vec<Award>,
}

#[derive(PartialEq, Deserialize)]
struct Award {
    id: String,
    channel: Option<String>,
    price: Option<Decimal>,
}

pub fn run(earlier: &Path, folders: &[PathBuf], rule: Mechanism) -> Result<()> {
    let (mut rows, mut total_s) = (Vec::new(), [0.0; 2]);
    let times =
        |[then, now]: [f64; 2]| [format!("{then:.2} → {now:.2}"), format!("{:.1}×", then / now)];
    for sample in Sample::given_or(folders, &MARKETS)? {
        let [(then, then_s), (now, now_s)] = in_turn([earlier, &clearband()?], &sample, rule)?;
        total_s = [total_s[0] + then_s, total_s[1] + now_s];
        let [seconds, faster] = times([then_s, now_s]);
        let welfare = format!("{} → {}", then.welfare, now.welfare);
        let same = if then.results == now.results { "yes" } else { "no" };
        rows.push([sample.name, seconds, faster, welfare, same.into()]);
    }
    let [seconds, faster] = times(total_s);
    rows.push(["Together".into(), seconds, faster, String::new(), String::new()]);
    let headers = ["Market", "CPU s", "Faster", "Welfare", "Same winners, channels and prices"];
    print_table(&format!("`{rule}`, from the earlier release to this one"), headers, rows);
    Ok(())
}

pub async fn run_on_the_platform(earlier: &Path, folders: &[PathBuf]) -> Result<()> {
    let mut rows = Vec::new();
    for sample in Sample::given_or(folders, &MARKETS)? {
        let mut seconds = [Vec::new(), Vec::new()];
        for _ in 0..TURNS {
            for (at, program) in [earlier.to_owned(), clearband()?].into_iter().enumerate() {
                seconds[at]
                    .push(platform_s(&sample, Setup { program, ..Setup::with_solvers(2)? }).await?);
            }
        }
        let [then_s, now_s] = seconds.map(median);
        rows.push([
            sample.name,
            format!("{then_s:.2} → {now_s:.2}"),
            format!("{:.2}×", now_s / then_s),
        ]);
    }
    print_table(
        "From the close to publication, on two solvers",
        ["Market", "Wall s", "Ratio"],
        rows,
    );
    Ok(())
}

/// Each program's outcome, and the median of its CPU times.
fn in_turn(programs: [&Path; 2], sample: &Sample, rule: Mechanism) -> Result<[(Printed, f64); 2]> {
    let (mut printed, mut seconds) = ([String::new(), String::new()], [Vec::new(), Vec::new()]);
    while seconds[0].len() < TURNS && seconds.iter().flatten().sum::<f64>() < ENOUGH_S {
        for (at, program) in programs.into_iter().enumerate() {
            let mut solve = sample.solve(program, 1);
            let (json, cpu_s) = timed(solve.args(["--mechanism", &rule.to_string()]))?;
            printed[at] = json;
            seconds[at].push(cpu_s);
        }
    }
    let [then_s, now_s] = seconds.map(median);
    Ok([(serde_json::from_str(&printed[0])?, then_s), (serde_json::from_str(&printed[1])?, now_s)])
}
