//! `demo` and `up`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use crate::support::*;

#[test]
fn the_built_in_demo_uses_both_solvers_and_agrees_with_solve() {
    let folder = Folder::copy_of("examples/estuary");
    let (demo, solved) = (folder.run("demo --json --export round.json").json(), folder.solve(""));
    assert_eq!(demo["results"], solved["results"]);
    assert_eq!(demo["solvers"].as_array().unwrap().len(), 2);
    assert_eq!((&demo["mechanism"], &demo["practice"]), (&json!("auto"), &json!(true)));
    assert!(awards(&demo).len() < 260, "the example has contention");
    let cleared_by = |rule: &str| demo["counts"]["cleared_by"][rule].as_u64().unwrap();
    assert!(cleared_by("vcg") > 20 && cleared_by("mdca") > 5 && cleared_by("repack") > 20);
    assert_says(&folder.run("verify round.json").ok(), "practice: not binding");
}

#[test]
fn the_built_in_demo_fits_on_a_screen_unless_asked_for_all() {
    let folder = Folder::copy_of("examples/estuary");
    let ran = folder.run("demo");
    let (printed, asides) = (ran.ok(), ran.stderr());
    assert!(printed.lines().count() + asides.lines().count() < 50, "{asides}{printed}");
    assert_eq!(printed.matches(" won ").count(), 4, "{printed}");
    assert_says(&printed, "... and 272 more");
    assert_says(&printed, "What to try next");
    assert_eq!(folder.run("demo --all").ok(), folder.run("demo market.toml requests.csv").ok());
}

#[test]
fn every_kind_of_market_clears_on_the_platform_as_it_does_in_solve() {
    let markets = [
        (
            Folder::generated("--requests 80 --model area --objective revenue --congestion 2"),
            "auto",
        ),
        (Folder::copy_of("integration-tests/cases/ironing-cancels"), "mdca"),
        (Folder::copy_of("integration-tests/cases/touching-areas"), "vcg"),
        (Folder::copy_of("integration-tests/cases/paper-not-monotone"), "paper-mdca"),
        (Folder::generated("--requests 30"), "paper-rounding"),
        (Folder::copy_of("examples/harbour"), "mdca"),
        (
            Folder::generated("--requests 120 --model area --band --channels 7 --flexible 0.3"),
            "auto",
        ),
        (Folder::generated("--requests 150 --band --channels 100 --congestion 2"), "repack"),
    ];
    for (folder, rule) in markets {
        let flags = format!("--mechanism {rule}");
        let demo = format!("demo market.toml requests.csv --json --export round.json {flags}");
        assert_eq!(folder.run(&demo).json()["results"], folder.solve(&flags)["results"], "{rule}");
        folder.run("verify round.json").ok();
    }
}

/// Starts `clearband up`, and waits for what it says to type next.
fn up(folder: &Folder) -> (Child, String) {
    let mut child = folder.command("up --data-dir data").stdout(Stdio::piped()).spawn().unwrap();
    let mut welcome = String::new();
    let mut out = BufReader::new(child.stdout.as_mut().unwrap());
    while !welcome.contains("--wait") {
        assert_ne!(out.read_line(&mut welcome).unwrap(), 0, "{welcome}");
    }
    (child, welcome)
}

#[test]
fn up_says_what_to_type_keeps_its_data_and_leaves_no_process() {
    let folder = Folder::new();
    let regulator = |arguments: &str| {
        Ran::of(folder.command(arguments).env("CLEARBAND_PROFILE", "data/regulator.toml")).ok()
    };
    let (mut child, welcome) = up(&folder);
    assert_says(&folder.run("up --data-dir data").failure(), "another `clearband up`");
    let mut key = String::new();
    let joined = welcome.replace("\\\n", "").replace("'first try'", "trying");
    for typed in joined.lines().filter_map(|line| line.trim().strip_prefix("clearband ")) {
        let printed = regulator(&typed.replace("KEY", &key));
        key =
            printed.split_whitespace().find(|word| word.starts_with("cb_")).unwrap_or(&key).into();
    }
    let children = descendants(child.id() as i32);
    assert!(children.len() > 5);
    signal(child.id() as i32, Signal::SIGINT);
    assert!(child.wait().unwrap().success());
    assert!(!children.into_iter().any(is_running));

    let (mut child, _) = up(&folder);
    assert_says(&regulator("audit results starter 1"), "roof-camera");
    signal(child.id() as i32, Signal::SIGTERM);
    assert!(child.wait().unwrap().success());
}

#[tokio::test]
async fn a_demo_that_is_interrupted_or_killed_leaves_no_process() {
    let folder = Folder::generated("--requests 300 --congestion 4");
    for ending in [Signal::SIGINT, Signal::SIGKILL] {
        let mut command = folder.command("demo market.toml requests.csv --mechanism vcg");
        let mut child =
            command.env("TMPDIR", folder.path()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().starts_with("Sent")));
        let children = descendants(child.id() as i32);
        assert!(children.len() > 5);
        signal(child.id() as i32, ending);
        assert!(!child.wait().unwrap().success());
        let all_gone = async || (!children.iter().copied().any(is_running)).then_some(());
        eventually("every process to end", all_gone).await;
    }
}

#[test]
fn up_with_the_example_has_a_living_market_and_keeps_nothing() {
    let folder = Folder::new();
    let mut command = folder.command("up --example");
    command.env("TMPDIR", folder.path()).env("DATABASE_URL", "postgres://not-to-be-used");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let (mut out, mut welcome) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    while !welcome.contains("CLEARBAND_PROFILE") {
        assert_ne!(out.read_line(&mut welcome).unwrap(), 0, "{welcome}");
    }
    let fact = |label| welcome.lines().find_map(|line| line.strip_prefix(label)).unwrap().trim();
    let mut visitor =
        Visitor::at(fact("Console").trim_matches(|c: char| !c.is_numeric()).parse().unwrap());
    let market = visitor.get("/markets/estuary").text();
    assert_says(&market, "Round 4 Open");
    assert_eq!(market.matches("Published").count(), 3);
    visitor.post("/sign-in", &[("key", fact("Bidder"))]);
    assert!(visitor.get("/markets/estuary/rounds/4").link("Amend").is_some());
    signal(child.id() as i32, Signal::SIGINT);
    assert!(child.wait().unwrap().success());
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}
