//! `solve`, `validate` and `init`.

use std::io::Write;
use std::process::Stdio;

use clearband_market::RulesVersion;
use clearband_record::Digest;

use crate::support::*;

const HEADER: &str = "id,bidder,lat,lon,start,end,bid,channels\n";

fn starter() -> Folder {
    let folder = Folder::new();
    folder.run("init").ok();
    folder
}

/// The start of the digest of a generated market's outcome, under a rules version.
fn pinned(rules: u32, budgets: &str, (recipe, rule): (&str, &str)) -> String {
    let folder = Folder::generated(recipe);
    let newest = format!("rules_version = {}", RulesVersion::NEWEST);
    folder.edit("market.toml", |text| {
        format!("rules_version = {rules}\n{}\n[budgets]\n{budgets}", text.replace(&newest, ""))
    });
    Digest::of("test", &folder.solve(&format!("--mechanism {rule}"))).to_string()[..16].to_owned()
}

/// Stored rounds must verify for ever, so tuning may change none of these. If a change to the rules
/// is meant, it needs a new `RulesVersion`.
#[test]
fn outcomes_of_rules_1_are_the_same_bytes_as_ever() {
    let markets = [
        ("--requests 400 --layout clustered", "auto"),
        ("--requests 150 --channels 2 --congestion 2", "mdca"),
        ("--requests 1500 --congestion 2", "layered"),
        ("--requests 300 --model area --objective revenue --congestion 2", "auto"),
        ("--requests 60 --channels 2 --congestion 1.5", "vcg"),
        ("--requests 3000 --channels 8 --congestion 2", "greedy"),
    ];
    assert_eq!(
        markets.map(|market| pinned(1, "mdca = 240\nlayered = 3000\n", market)),
        [
            "52411177722f2ea0",
            "14e99634d919805e",
            "33af9d8b41d190c5",
            "d1517be7396469e3",
            "3183904622a2cf41",
            "5dd42bee6cf6e65e"
        ]
    );
}

const UNDER_AUTO: [(&str, &str); 5] = [
    ("--requests 400 --layout clustered", "auto"),
    ("--requests 900 --channels 1 --congestion 7", "auto"),
    ("--requests 500 --channels 2 --congestion 3", "auto"),
    ("--requests 400 --band --flexible 0.3 --channels 6 --congestion 1.5", "auto"),
    ("--requests 150 --pricing bidder --bidders 3 --congestion 1.5", "auto"),
];

#[test]
fn outcomes_of_rules_2_are_the_same_bytes_as_ever() {
    assert_eq!(
        UNDER_AUTO.map(|market| pinned(2, "tables = 600", market)),
        [
            "90a9ce6568f94dd3",
            "1cc19832f9b290fe",
            "0d0f265a60fe6c15",
            "a3abe4c1f8fa136c",
            "b011b14b89c70d87"
        ]
    );
}

#[test]
fn outcomes_of_rules_3_are_the_same_bytes_as_ever() {
    assert_eq!(
        UNDER_AUTO.map(|market| pinned(3, "tables = 600", market)),
        [
            "90a9ce6568f94dd3",
            "0d10d8b24ab9e6b6",
            "9ebf55362512020b",
            "a3abe4c1f8fa136c",
            "b011b14b89c70d87"
        ]
    );
}

#[test]
fn row_order_and_thread_count_change_no_byte() {
    let folder = Folder::generated("--requests 500 --layout clustered --congestion 1.5");
    let solve = |threads: u32| {
        folder.run(&format!("solve market.toml requests.csv --json --threads {threads}")).ok()
    };
    let first = solve(1);
    folder.edit("requests.csv", |text| {
        let (header, rows) = text.split_once('\n').unwrap();
        [header].into_iter().chain(rows.lines().rev()).collect::<Vec<_>>().join("\n")
    });
    assert_eq!(solve(3), first);
}

#[test]
fn every_bad_row_is_named_with_its_file_line_and_field() {
    let (folder, times) = (starter(), "2027-01-04T09:00:00Z,2027-01-04T10:00:00Z");
    let rows = [
        (format!("a,x,40,-73,{times},5,Z"), "channels"),
        ("b,x,40,-73,2027-01-04T10:00:00Z,2027-01-04T09:00:00Z,5,".into(), "end"),
        ("c,x,40,-73,2027-01-03T09:00:00Z,2027-01-04T09:00:00Z,5,".into(), "start"),
        (format!("fine,x,40,-73,{times},5,"), "id"),
        (format!("e,x,40,-73,{times},-5,"), "bid"),
        (format!("f,x,40,-73,{times},10000000.01,"), "bid"),
        (format!("g,x,40,-73,{times},0.0001,"), "bid"),
        (format!("h,x,95,-173,{times},5,"), "lat"),
    ];
    let lines: String = rows.iter().map(|(row, _)| format!("{row}\n")).collect();
    folder.write("requests.csv", format!("{HEADER}fine,x,40,-73,{times},5.25,\n{lines}"));
    for command in ["validate", "solve"] {
        let errors = folder.run(&format!("{command} market.toml requests.csv")).failure();
        for (line, (_, field)) in (3..).zip(&rows) {
            let place = format!("requests.csv line {line},");
            assert_says(errors.lines().find(|l| l.contains(&place)).expect(&errors), field);
        }
    }
}

#[test]
fn an_empty_round_clears_to_an_empty_result() {
    let folder = starter();
    folder.write("requests.csv", HEADER);
    let outcome = folder.solve("");
    assert_eq!((&outcome["results"], &outcome["welfare"]), (&json!([]), &json!("0.00")));
}

#[test]
fn requests_may_come_from_standard_input() {
    let folder = starter();
    let mut command = folder.command("solve market.toml - --json");
    command.stdin(std::fs::File::open(folder.join("requests.csv")).unwrap());
    assert_eq!(Ran::of(&mut command).json(), folder.solve(""));
}

#[test]
fn results_are_saved_by_extension_and_a_formula_stays_text() {
    let folder = starter();
    folder.edit("requests.csv", |text| text.replace("film-unit", "=1+1"));
    for name in ["out.csv", "out.xlsx", "out.geojson"] {
        folder.solve(&format!("--out {name}"));
        // Each holds the requests too, so reading it back must give the same round.
        let again = folder.run(&format!("solve market.toml {name} --json")).json();
        assert_eq!(awards(&again), awards(&folder.solve("")), "{name}");
    }
    assert_says(&folder.read("out.csv"), ",'=1+1,");
    assert_says(&folder.run("solve market.toml requests.csv --out out.pdf").failure(), ".xlsx");
}

#[test]
fn no_command_writes_over_the_users_own_files() {
    let folder = starter();
    folder.edit("requests.csv", |text| text.replace("120.00", "121.00"));
    let before = folder.read("requests.csv");
    for command in ["init", "generate", "solve market.toml requests.csv --out ./requests.csv"] {
        folder.run(command).failure();
        assert_eq!(folder.read("requests.csv"), before, "{command}");
    }
}

#[test]
fn a_closed_pipe_is_not_a_panic() {
    let folder = Folder::generated("--requests 3000");
    let mut command = folder.command("solve market.toml requests.csv --mechanism greedy");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    Ran(child.wait_with_output().unwrap()).ok();
}

#[test]
fn a_hundred_thousand_requests_at_one_point_are_refused_in_bounded_memory() {
    let folder = starter();
    let mut file = std::io::BufWriter::new(std::fs::File::create(folder.join("heap.csv")).unwrap());
    file.write_all(HEADER.as_bytes()).unwrap();
    for id in 0..100_000 {
        writeln!(file, "r{id},x,40,-73,2027-01-04T09:00:00Z,2027-01-04T10:00:00Z,5.25,").unwrap();
    }
    drop(file);
    let script = "ulimit -d 1500000; exec \"$0\" solve market.toml heap.csv --threads 2";
    let refused = Ran::of(folder.program("sh").args(["-c", script, &under_test()]));
    assert_says(&refused.failure(), "10000000");
}

#[test]
fn the_papers_rules_refuse_a_large_market_and_name_one_that_serves() {
    let folder = Folder::generated("--requests 2000");
    for rule in ["paper-rounding", "paper-dca", "paper-mdca"] {
        let refused = folder.run(&format!("solve market.toml requests.csv --mechanism {rule}"));
        assert_says(&refused.failure(), "use auto");
    }
}

#[test]
fn a_time_limit_is_an_error_and_never_an_answer() {
    let folder = Folder::generated("--requests 2000 --congestion 3");
    let stopped = folder.run("solve market.toml requests.csv --mechanism vcg --time-limit 1s");
    assert_says(&stopped.failure(), "time limit");
    assert!(stopped.0.stdout.is_empty());
}

#[test]
fn the_version_names_the_time_zone_data() {
    let data = clearband_market::wall_clock::data_version();
    assert!(data >= "2026b");
    assert!(Folder::new().run("--version").ok().contains(&format!("time zone data {data}")));
}

#[test]
fn validate_forecasts_the_rule_that_it_is_given() {
    let folder = Folder::copy_of("examples/estuary");
    let plan = |flags: &str| folder.run(&format!("validate market.toml requests.csv {flags}")).ok();
    assert_says(&plan(""), "by repack");
    let greedy = plan("--mechanism greedy");
    assert_says(&greedy, "by greedy");
    assert!(!greedy.contains("by repack"), "{greedy}");
}
