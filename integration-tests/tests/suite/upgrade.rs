//! What the first release stored, and what it was doing, go on under this one.

use std::process::Stdio;

use std::sync::Arc;

use clearband_market::RulesVersion;
use clearband_mechanism::{Clearing, Control};
use clearband_solver::codec;

use crate::support::*;

/// The first release's database while round 1 of "town" was clearing and round 2 was open. Both
/// have the requests beside it, which that release cleared offline as in `solved.json`.
const UNDER_WAY: &str = "integration-tests/fixtures/v1-under-way";

fn under_rules_1() -> Folder {
    let folder = Folder::copy_of(UNDER_WAY);
    folder.edit("market.toml", |toml| format!("rules_version = 1\n{toml}"));
    folder
}

#[tokio::test(flavor = "multi_thread")]
async fn a_database_of_each_version_opens_whole() {
    for (version, market, published) in [(1, "starter", 2), (2, "town", 1), (3, "town", 1)] {
        let home = Folder::copy_of(&format!("integration-tests/fixtures/v{version}"));
        let (world, mut postgres) = World::restored(&home, "database.sql", |_| {}).await;
        let run = |arguments: String| world.run(&world.regulator, &arguments);
        let chain = run(format!("audit chain {market} --public-key {}", home.read("public-key")));
        assert_says(&chain.ok(), &format!("{published} published"));
        let stored: Value = serde_json::from_str(&home.read("round.json")).unwrap();
        assert_eq!(run(format!("audit export {market} 1")).json(), stored);
        if version == 3 {
            let stored: Value = serde_json::from_str(&home.read("radio-round.json")).unwrap();
            assert_eq!(run("audit export island 1".into()).json(), stored);
            for check in ["audit chain island", "audit register"] {
                run(format!("{check} --public-key {}", home.read("public-key"))).ok();
            }
            for signed in ["radio-round.json", "licence.json"] {
                home.run(&format!("verify {signed} --public-key {}", home.read("public-key"))).ok();
            }
            assert_says(&run("person list".into()).ok(), "planner@bidder.example");
            assert_says(&run("account statement --csv".into()).ok(), "CRN-000001");
        }
        drop(world);
        postgres.halt().await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn rounds_that_the_first_release_left_open_or_clearing_are_cleared_by_its_rules() {
    let home = Folder::copy_of(UNDER_WAY);
    let solved: Value = serde_json::from_str(&home.read("solved.json")).unwrap();
    assert_ne!(awards(&home.solve("")), awards(&solved), "later rules clear these otherwise");
    let (world, mut postgres) = World::restored(&home, "database.sql", |_| {}).await;
    let run = |arguments: &str| world.run(&world.regulator, arguments);

    // The market moves on, and the rounds that it has announced do not.
    home.edit("market.toml", |toml| format!("rules_version = 2\n{toml}"));
    run(&format!("market update {} --reason newer", home.join("market.toml").display())).ok();
    run("round close town 2 --reason over").ok();
    for round in [1, 2] {
        run(&format!("round wait town {round}")).ok();
        let export = run(&format!("audit export town {round}")).json();
        let versions = [&export["version"], &export["publication"]["statement"]["rules_version"]];
        assert_eq!(versions, [1, 1]);
        assert_eq!(awards(&export["outcome"]), awards(&solved));
        for total in ["counts", "upper_bound"] {
            assert_eq!(export["outcome"]["totals"][total], solved[total]);
        }
    }
    let (old, new) = (home.read("public-key"), world.platform.secrets.public_key().unwrap());
    assert_says(
        &run(&format!("audit chain town --public-key {old} --public-key {new}")).ok(),
        "2 published",
    );
    assert_eq!(world.sql("SELECT DISTINCT attempt FROM tasks").ok().trim(), "0");
    drop(world);
    postgres.halt().await;
}

#[test]
fn solve_under_rules_1_prints_the_bytes_of_the_first_release() {
    let folder = under_rules_1();
    assert_eq!(
        folder.run("solve market.toml requests.csv --json").ok(),
        folder.read("solved.json")
    );
}

/// So a solver or an orchestrator of the first release can share a round with one of this.
#[test]
fn tasks_and_answers_of_rules_1_have_the_bytes_of_the_first_release() {
    let folder = under_rules_1();
    let mut clearing = Clearing::new(Arc::new(folder.round())).unwrap();
    let encoded = |clearing: &Clearing| {
        codec::encode_tasks(RulesVersion::V1, clearing.tasks(&clearing.batches().unwrap()[0]))
            .unwrap()
    };
    let is_stored = |bytes: &[u8]| {
        folder.read("database.sql").contains(&format!("\\x{}\t", hex::encode(bytes)))
    };
    let tasks = codec::decode_tasks(RulesVersion::V1, &encoded(&clearing)).unwrap();
    let answers: Vec<_> = tasks.iter().map(|task| task.run(&Control::default()).unwrap()).collect();
    assert!(is_stored(&codec::encode_answers(&answers)));
    clearing.absorb(vec![answers]).unwrap();
    assert!(is_stored(&encoded(&clearing)));
}

#[test]
fn the_older_rules_keep_their_winners_and_prices_under_the_newest() {
    let folders = [under_rules_1(), Folder::copy_of(UNDER_WAY)];
    for rule in ["mdca", "layered", "greedy"] {
        let [old, new] =
            folders.each_ref().map(|folder| awards(&folder.solve(&format!("--mechanism {rule}"))));
        assert_eq!(old, new, "{rule}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_market_keeps_its_rules_version_until_its_regulator_says_otherwise() {
    let world = World::start().await;
    let run = |arguments: &str| world.run(&world.regulator, arguments);
    run("init").ok();
    let far_off = "[schedule]\nfirst_window = 2150-01-01T00:00:00\ntimezone = 'UTC'\n\
        period = '1d'\nopens_before = '1d'\ncloses_before = '1h'";
    let starter = world.folder.read("market.toml");
    let propose = |command: &str, first_line: &str| {
        world.folder.write("market.toml", format!("{first_line}\n{starter}\n{far_off}"));
        run(&format!("market {command} market.toml --json"))
    };
    let version = |ran: Ran| ran.json()["settings"]["rules_version"].clone();
    assert_eq!(version(propose("create --validate-only", "")), u32::from(RulesVersion::NEWEST));
    assert_eq!(version(propose("create", "rules_version = 1")), 1);
    assert_says(&run("market show starter").ok(), "Setting rules_version = 3 would bring blocks");
    assert_eq!(version(propose("update --reason seed", "seed = 5")), 1);
    assert_says(
        &propose("update --reason step", "time_step = '1h'").failure(),
        "needs rules_version = 2",
    );
    assert_eq!(run("round list --json").json().as_array().unwrap().len(), 1);

    assert_eq!(version(propose("update --reason newer", "rules_version = 2")), 2);
    let rounds = run("round list --json").json();
    assert_eq!(
        [&rounds[0]["state"], &rounds[1]["reason"]],
        ["ROUND_STATE_SCHEDULED", "the rules version changed"]
    );
    assert_eq!(rounds[0]["window"], rounds[1]["window"]);

    assert_says(&run("market show starter").ok(), "would bring a clearing time");
    assert_eq!(version(propose("update --reason newest", "rules_version = 3")), 3);
    assert!(!run("market show starter").ok().contains("would bring"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_migration_that_waits_for_a_long_reader_holds_up_nobody_else() {
    let home = Folder::copy_of("integration-tests/fixtures/v1");
    let mut postgres = clearband_local::Postgres::start(&home.join("cluster")).await.unwrap();
    let url = postgres.url("clearband");
    psql(&url, &["--file", home.join("database.sql").to_str().unwrap()]).ok();
    let reader = TableLock::taken_by(&url, "SELECT count(*) FROM rounds");
    let mut migrate = home.command("migrate");
    migrate.env("DATABASE_URL", &url).stdout(Stdio::piped()).stderr(Stdio::piped());
    let migrating = migrate.spawn().unwrap();
    let waiting = "SELECT 1 FROM pg_locks WHERE relation = 'rounds'::regclass AND NOT granted";
    let is_waiting = || !psql(&url, &["--command", waiting]).ok().is_empty();
    eventually("the migration", async || is_waiting().then_some(())).await;

    // This takes the lock that a bid takes, and queues behind the migration.
    let bid = "SET lock_timeout = '60s'; SELECT FROM rounds FOR NO KEY UPDATE";
    psql(&url, &["--command", bid]).ok();
    drop(reader);
    let migrated = Ran(migrating.wait_with_output().unwrap());
    assert_says(&migrated.ok(), "up to date");
    assert_says(&migrated.stderr(), "trying again");
    postgres.halt().await;
}
