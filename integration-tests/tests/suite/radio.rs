//! Link budgets over terrain, from files and on the platform.

use clearband_market::propagation::Grid;
use clearband_record::Export;
use clearband_terrain::{read_geotiff, write_geotiff};

use crate::support::*;
use crate::verify::sign_again;

const CROWDED: &str = "--model radio --requests 300 --packages 0.2 --channels 4 --congestion 2";

/// A medium-power mast a kilometre from the island's earth station.
const NEAR_THE_DISH: &str = "--lat 35.094 --lon=-39.851 --power medium --height-m 10 \
    --start 2027-01-04T16:00Z --duration 2h";

async fn open_island() -> (World, Lot) {
    let world = World::start().await;
    for command in ["init --radio", "market create market.toml"] {
        world.run(&world.regulator, command).ok();
    }
    let lot = world.open("island", 4).await;
    (world, lot)
}

/// Raises the ground in island.tif, at the samples for which `by_m` says so.
fn raise_ground(folder: &Folder, by_m: impl Fn(usize) -> f32) {
    let grid = read_geotiff(&std::fs::read(folder.join("island.tif")).unwrap()).unwrap();
    let heights_m = grid.heights_m().iter().enumerate().map(|(at, height_m)| height_m + by_m(at));
    let raised = Grid::new(*grid.lattice(), heights_m.collect()).unwrap();
    folder.write("island.tif", write_geotiff(&raised));
}

#[test]
fn paths_lists_the_pairs_that_clash_and_the_hills_leave_fewer() {
    let folder = Folder::island();
    let pairs = || folder.run("paths market.toml requests.csv --json").json();
    let over_hills = pairs().as_array().unwrap().clone();
    let csv = folder.run("paths market.toml requests.csv --csv").ok();
    assert!(csv.starts_with("a,b,distance_m,loss_db,excess_db"), "{csv}");
    assert_eq!(csv.lines().count(), 1 + over_hills.len());

    folder.edit("market.toml", |toml| toml.replace("terrain = [\"island.tif\"]", ""));
    let in_free_space = pairs().as_array().unwrap().clone();
    assert!((1..in_free_space.len()).contains(&over_hills.len()));
    for pair in over_hills {
        let is_it = |other: &&Value| (&other["a"], &other["b"]) == (&pair["a"], &pair["b"]);
        let least = in_free_space.iter().find(is_it).unwrap();
        assert!(pair["loss_db"].as_f64() >= least["loss_db"].as_f64());
        assert!(pair["excess_db"].as_f64() > Some(0.0));
    }
    let of_points = Folder::copy_of("examples/band").run("paths market.toml requests.csv");
    assert_says(&of_points.failure(), "only a radio market has paths");
}

#[test]
fn two_threads_give_the_same_bytes_as_one() {
    let folder = Folder::generated("--model radio --requests 1500");
    for command in ["paths", "solve"] {
        let on = |threads| {
            folder
                .run(&format!("{command} market.toml requests.csv --json --threads {threads}"))
                .ok()
        };
        assert_eq!(on(1), on(2), "{command}");
    }
}

#[test]
fn the_platform_gives_the_results_of_solve_and_its_export_verifies_with_and_without_terrain() {
    for folder in [Folder::island(), Folder::generated(CROWDED)] {
        let demo = folder.run("demo market.toml requests.csv --json --export round.json").json();
        assert_eq!(demo["results"], folder.solve("")["results"]);
        let survey = Export::from_json(&folder.read("round.json")).unwrap().survey.unwrap();
        assert!(!survey.clashes.is_empty() && !survey.closures.is_empty());
        assert_says(&folder.run("verify round.json").ok(), "NOT recomputed");
        assert_says(&folder.run("verify round.json --terrain .").ok(), "all recomputed");
    }
}

#[test]
fn a_changed_clash_closure_or_terrain_sample_is_caught() {
    let folder = Folder::island();
    folder.run("demo market.toml requests.csv --export round.json").ok();
    let export = Export::from_json(&folder.read("round.json")).unwrap();
    // What `verify` says of a change, and then what it says if the regulator signs that change.
    let verdicts = |flags: &str, change: fn(&mut clearband_market::Survey)| {
        let mut changed = export.clone();
        change(changed.survey.as_mut().unwrap());
        folder.write("changed.json", json!(changed).to_string());
        assert_says(&folder.run("verify changed.json").failure(), "the survey changed");
        sign_again(&mut changed);
        folder.write("changed.json", json!(changed).to_string());
        folder.run(&format!("verify changed.json {flags}")).failure()
    };
    let over_terrain = |change| verdicts("--terrain .", change);
    assert_says(&over_terrain(|survey| _ = survey.clashes.pop()), "leaves out the clash");
    assert_says(&over_terrain(|survey| survey.clashes[0].loss_db += 0.001), "dB, and it loses");
    assert_says(&verdicts("", |survey| _ = survey.closures.pop()), "does not close the channels");
    assert_says(&verdicts("", |survey| _ = survey.exposures.pop()), "the paths to receivers");
    assert_says(&verdicts("", |survey| survey.clashes[0].loss_db = 1.0), "cannot have");

    // No path crosses this corner of the sea.
    raise_ground(&folder, |sample| if sample == 0 { 1.0 } else { 0.0 });
    assert_says(&folder.run("verify round.json --terrain .").failure(), "its heights differ");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_round_keeps_its_terrain_and_an_auditor_can_download_it() {
    let (world, lot) = open_island().await;
    let alice = world.bidder("alice").await;
    world.run(&alice, &format!("bid submit island 1 stage {NEAR_THE_DISH} --bid 50")).ok();

    let same = world.run(&world.regulator, "market create market.toml --validate-only");
    assert!(!same.stderr().contains("Sending"), "{}", same.stderr());
    raise_ground(&world.folder, |sample| (sample % 7 * 30) as f32);
    world.run(&world.regulator, "market update market.toml --reason resurveyed").ok();
    assert_eq!(world.sql("SELECT count(*) FROM terrain").ok().trim(), "2");

    lot.publish().await;
    let auditor = world.auditor().await;
    for command in [
        "audit export island 1 --out round.json",
        "audit terrain island 1 --out then",
        "audit terrain island --out now",
    ] {
        world.run(&auditor, command).ok();
    }
    assert_says(&world.folder.run("verify round.json --terrain then").ok(), "all recomputed");
    assert_says(&world.folder.run("verify round.json --terrain now").failure(), "heights differ");
    assert_says(&world.run(&auditor, "audit chain island").ok(), "1 published");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_market_is_refused_until_its_terrain_is_uploaded() {
    let (world, folder) = (World::start().await, Folder::island());
    let settings = v1::Settings::from(folder.round().market().settings());
    let create = async || call!(world.regulator.markets(), create_market, {"settings": settings});
    assert_refused(create().await, Code::FailedPrecondition, "send it with UploadTerrain first");

    let geotiff = std::fs::read(folder.join("island.tif")).unwrap();
    let upload = async |bytes: &[u8]| world.regulator.upload_terrain("island.tif", bytes).await;
    assert_refused(
        upload(&geotiff[..geotiff.len() / 2]).await,
        Code::InvalidArgument,
        "is damaged",
    );
    assert_refused(upload(b"<!DOCTYPE html>").await, Code::InvalidArgument, "is a web page");
    assert_eq!(upload(&geotiff).await.unwrap(), upload(&geotiff).await.unwrap());
    create().await.unwrap();
    assert_eq!(world.sql("SELECT count(*) FROM terrain").ok().trim(), "1");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bidder_learns_what_the_receivers_leave_it_and_nothing_of_open_bids() {
    let (world, lot) = open_island().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let sent = world.run(&alice, &format!("bid submit island 1 stage {NEAR_THE_DISH} --bid 50"));
    assert_says(&sent.stderr(), "closes 3820-3840, since the request alone is");
    let free = world
        .run(
            &alice,
            &format!(
                "bid available island {}",
                NEAR_THE_DISH.replace("--duration 2h", "--end 2027-01-04T18:00Z")
            ),
        )
        .ok();
    assert_says(&free, "3800-3820 MHz");
    assert_says(&free, "receiver: earth station");

    let request = json!({
        "id": "van", "point": {"x": -39.851, "y": 35.094}, "interval": lot.window, "bid": "90",
        "power": "medium", "mhz": "20", "antenna": {"heightM": 10}
    });
    let preview = async || {
        call!(bob.audit(), preview_request, {"market": "island", "round": 1, "request": request})
            .unwrap()
    };
    let before = preview().await;
    assert_eq!(before.closed_channels, ["3820-3830", "3830-3840"]);
    let path = &before.closures[0];
    let arriving: f64 = path.lines.iter().map(|line| line.db).sum();
    assert!((arriving - path.limit_dbm_per_mhz - path.excess_db).abs() < 1e-9);
    assert!(path.excess_db > 0.0 && path.ground_m.len() > 30);
    lot.withdraw(&alice, "stage").await.unwrap();
    assert_eq!(preview().await, before);

    world.run(&alice, &format!("bid submit island 1 again {NEAR_THE_DISH} --bid 50")).ok();
    lot.submit(&bob, request.clone()).await.unwrap();
    lot.publish().await;
    let why = world.run(&alice, "bid explain island 1 again").ok();
    ["Link budget", "Free space", "earth station"].iter().for_each(|part| assert_says(&why, part));
    assert!(!why.contains("90.00"), "{why}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bid_off_the_terrain_or_over_its_height_is_refused_at_once() {
    let world = World::start().await;
    world.run(&world.regulator, "init --radio").ok();
    world.folder.edit("market.toml", |toml| toml.replace("missing_terrain = \"sea\"", ""));
    world.run(&world.regulator, "market create market.toml").ok();
    let (alice, lot) = (world.bidder("alice").await, world.open("island", 4).await);
    let at = |lat: f64| json!({"id": "a", "point": {"x": -39.9, "y": lat}, "interval": lot.window, "bid": "9", "power": "low", "antenna": {"heightM": 5}});
    assert_refused(lot.submit(&alice, at(36.5)).await, Code::InvalidArgument, "N36W040");
    let mut too_high = at(35.1);
    too_high["antenna"]["heightM"] = json!(11);
    assert_refused(lot.submit(&alice, too_high).await, Code::InvalidArgument, "antenna.height_m");
    lot.submit(&alice, at(35.1)).await.unwrap();
}

#[tokio::test]
async fn the_report_shades_the_terrain_and_shows_why_a_request_lost() {
    let folder = Folder::island();
    folder.edit("requests.csv", |text| text.replace("stage", HOSTILE));
    folder.solve("--report report.html");
    let report = Browser::open(&format!("file://{}", folder.join("report.html").display())).await;
    report.find("#map[data-relief=true]").await;
    report.control("//tbody", "ward").await.click().await.unwrap();
    report.find("#why details.path[open] svg .ground").await;
    let why = report.text("#why").await;
    [HOSTILE, "Walls around ward", "cannot share a channel"]
        .iter()
        .for_each(|part| assert_says(&why, part));
    assert!(report.page.get_alert_text().await.is_err());
    report.snap("report").await;
}
