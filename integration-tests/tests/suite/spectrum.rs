//! A market in megahertz on the platform, from its file to the signed lease.

use chrono::{TimeDelta, Utc};
use clearband_market::Decimal;
use clearband_record::{Digest, Export, Hashed, RecordedResult, Signer, Trust};

use crate::support::*;

/// The market of `init --band` with round 1 open, and a bidder who has sent all its requests.
async fn midtown() -> (World, Member) {
    let world = World::start().await;
    let all = world.bidder("all").await;
    for command in ["init --band", "market create market.toml", "round open midtown"] {
        world.run(&world.regulator, command).ok();
    }
    let without_bidder = |line: &str| {
        let mut cells: Vec<_> = line.split(',').collect();
        cells.remove(1);
        cells.join(",") + "\n"
    };
    world.folder.write(
        "mine.csv",
        world.folder.read("requests.csv").lines().map(without_bidder).collect::<String>(),
    );
    world.run(&all, "bid upload midtown 1 mine.csv").ok();
    (world, all)
}

fn publish(world: &World) {
    world.run(&world.regulator, "round close midtown 1 --reason over --wait").ok();
}

/// Three channels of 10 MHz from `low_mhz`, on a plane.
fn band(name: &str, low_mhz: u32) -> Value {
    json!({
        "name": name, "model": "MODEL_POINT", "coordinates": "COORDINATES_PLANAR",
        "band": {
            "lowMhz": low_mhz.to_string(), "highMhz": (low_mhz + 30).to_string(), "channelMhz": "10",
            "interferenceRadiusM": 100, "adjacentRadiusM": 10
        }
    })
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lease_has_its_block_and_its_own_times_on_every_surface() {
    let (world, all) = midtown().await;
    let stopped = "bid submit midtown 1 early --bid 90 --mhz 40 --power low --lat 40.7600 --lon -74.0030 \
        --start 2027-01-04T09:00:00Z --duration 1h --latest-start 2027-01-04T11:30:00Z --receipt receipt.json";
    assert_says(
        &world.run(&all, stopped).stderr(),
        "cannot win: the protection \"river radar\" above 3570 MHz until",
    );
    publish(&world);

    // The radar is in its way until noon.
    let (noon, six) = ("2027-01-04T12:00:00Z", "2027-01-04T18:00:00Z");
    let results = world.run(&all, "bid results --json").json();
    let pier = results
        .as_array()
        .unwrap()
        .iter()
        .find(|result| result["request"]["id"] == "pier-cameras")
        .unwrap();
    let instant = |value: &Value| value.as_str().unwrap().replace("+00:00", "Z");
    assert_eq!(
        [&pier["request"]["interval"]["start"], &pier["start"]].map(instant),
        ["2027-01-04T10:00:00Z", noon]
    );
    assert_eq!(
        [&pier["channel"], &pier["channels"][3], &pier["high_mhz"]],
        ["3550-3560", "3580-3590", "3590"]
    );
    assert_says(&world.run(&all, "bid leases").ok(), "LEASED FROM");
    assert_says(
        &world.run(&all, "bid invoice midtown 1 --csv").ok(),
        &format!(
            "pier-cameras,3550-3560,{noon},{six},18.00,USD,true,3550-3560 3560-3570 3570-3580 3580-3590,3550,3590,low"
        ),
    );
    let explained = world.run(&all, "bid explain midtown 1 early").ok();
    ["no usable channel", "\"river radar\""].iter().for_each(|part| assert_says(&explained, part));

    world.run(&world.regulator, "audit export midtown 1 --pseudonyms --out round.json").ok();
    let elsewhere = Folder::new();
    ["round.json", "receipt.json"]
        .iter()
        .for_each(|name| elsewhere.write(name, world.folder.read(name)));
    assert_says(&elsewhere.run("verify round.json --receipt receipt.json").ok(), "was counted");
}

fn pier(export: &mut Export) -> &mut RecordedResult {
    export.outcome.results.iter_mut().find(|result| result.id == "pier-cameras").unwrap()
}

fn delay(result: &mut RecordedResult, minutes: i64) {
    for time in [&mut result.terms.start, &mut result.terms.end] {
        *time = time.map(|time| time + TimeDelta::minutes(minutes));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_changed_protection_width_or_leased_time_is_caught() {
    let (world, _) = midtown().await;
    publish(&world);
    let export =
        Export::from_json(&world.run(&world.regulator, "audit export midtown 1").ok()).unwrap();
    assert_eq!((export.version, export.publication.statement.rules_version), (3, 3));
    type Change = fn(&mut Export);
    let changes: [(Change, &str); 9] = [
        (|export| export.settings.protections.clear(), "the settings"),
        (|export| export.settings.protections[0].low_mhz = Some(3600.into()), "the settings"),
        (
            |export| export.entries[0].entry.request.as_mut().unwrap().mhz = Some(Decimal::TEN),
            "the bid in entry 1",
        ),
        (|export| drop(pier(export).terms.channels.pop()), "do not agree"),
        (|export| pier(export).terms.high_mhz = Some(3600.into()), "do not agree"),
        (
            |export| {
                pier(export).terms.channels.pop();
                pier(export).terms.high_mhz = Some(3580.into());
            },
            "may not use",
        ),
        (|export| delay(pier(export), -30), "may not use"),
        (
            |export| delay(pier(export), 30),
            "from 2027-01-04T12:30:00Z at the price 18.00 with the request guarantee, but the rules make it",
        ),
        (|export| export.publication.statement.rules_version = 1, "rules version 1"),
    ];
    for (change, complaint) in changes {
        // Signed again, as a dishonest regulator could.
        let mut changed = export.clone();
        change(&mut changed);
        let mut statement = changed.publication.statement.clone();
        statement.outcome = changed.outcome.digest();
        changed.publication = Signer::new(Digest::random()).sign(statement);
        assert_says(&changed.verify(&Trust::AnyKey).unwrap_err().to_string(), complaint);
    }
    let smuggled = json!(export).to_string().replacen("\"won\":", "\"note\":1,\"won\":", 1);
    assert_says(&Export::from_json(&smuggled).unwrap_err().to_string(), "unknown field");

    for column in
        ["starts_at = starts_at - interval '30 min'", "channels = channels[1:1]", "low_mhz = 1"]
    {
        let behind_their_back =
            |sql: &str| world.sql(&format!("SET session_replication_role = replica; {sql}")).ok();
        behind_their_back(&format!(
            "CREATE TABLE saved AS TABLE results; UPDATE results SET {column} WHERE request_id = 'pier-cameras'"
        ));
        assert_says(&world.run(&world.regulator, "audit chain midtown").failure(), "pier-cameras");
        behind_their_back("DELETE FROM results; INSERT INTO results TABLE saved; DROP TABLE saved");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn what_could_be_leased_follows_protections_and_published_leases_but_no_open_bid() {
    let (world, _) = midtown().await;
    let asker = world.bidder("asker").await;
    let ask =
        |place: &str| world.run(&asker, &format!("bid available midtown {place} --json")).json();
    let hours = |answer: &Value, channel: usize, list: &str| {
        let hour = |time: &Value| time.as_str().unwrap()[8..13].to_owned();
        let intervals = answer["channels"][channel][list].as_array().unwrap().iter();
        intervals
            .map(|one| format!("{} to {}", hour(&one["start"]), hour(&one["end"])))
            .collect::<Vec<_>>()
    };
    let (pier, square) = ("--lat 40.7600 --lon -74.0030", "--lat 40.7580 --lon -73.9855");
    assert_eq!(
        ask(square)["blocks"][0]["channels"].as_array().unwrap().len(),
        6,
        "five bids are open here"
    );
    let open = ask(pier);
    assert_eq!(
        open["blocks"],
        json!([{"channels": ["3550-3560", "3560-3570"], "low_mhz": "3550", "high_mhz": "3570"}])
    );
    assert_eq!(
        (hours(&open, 2, "free"), &open["channels"][2]["protections"]),
        (vec!["04T12 to 05T00".into()], &json!(["river radar"]))
    );

    // The pier now holds the four lowest channels from 12:00 to 18:00, and so spoils the fifth.
    publish(&world);
    let published = ask(pier);
    assert_eq!(hours(&published, 0, "free"), ["04T00 to 04T12", "04T18 to 05T00"]);
    assert_eq!([4, 5].map(|channel| hours(&published, channel, "leased").len()), [1, 0]);
    let along = "--lat 40.7615 --lon -74.0030";
    assert_eq!(
        ["low", "medium"].map(|power| hours(
            &ask(&format!("{along} --power {power}")),
            0,
            "leased"
        )
        .len()),
        [0, 1]
    );
    assert_says(
        &world.run(&asker, &format!("bid available midtown {pier}")).ok(),
        "protection: river radar",
    );
    assert_says(&world.run(&asker, "bid available midtown").failure(), "needs a point");

    // Leases keep their frequencies when the market's channels are redrawn.
    world.folder.edit("market.toml", |toml| toml.replace("channel_mhz = 10", "channel_mhz = 30"));
    world.run(&world.regulator, "market update market.toml --reason wider").ok();
    assert_eq!([0, 1].map(|channel| hours(&ask(pier), channel, "leased")), [["04T12 to 04T18"]; 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn who_holds_this_frequency_here_now() {
    let world = World::start().await;
    let (alice, mut markets) = (world.bidder("alice").await, world.regulator.markets());
    let mut settings = band("m", 3550);
    settings["coordinates"] = json!("COORDINATES_WGS84");
    call!(markets, create_market, {"settings": settings}).unwrap();
    let today = chrono::SubsecRound::trunc_subsecs(Utc::now(), 0);
    let window = json!({"start": today - TimeDelta::hours(1), "end": today + TimeDelta::days(1)});
    let opened = call!(markets, open_round, {"market": "m", "window": window}).unwrap();
    assert_says(&opened.warnings[0], "has already begun");
    let lot = world.lot(&opened.round.unwrap());
    let mut request = lot.request("mast", 0, "5");
    request["mhz"] = json!("20");
    lot.submit(&alice, request).await.unwrap();
    lot.publish().await;
    let holders = |question: &str| {
        world
            .run(&world.regulator, &format!("audit holders {question} --json"))
            .json()
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!(
        ["3549.9", "3550", "3569.9", "3570"].map(|mhz| holders(&format!("m --mhz {mhz}"))),
        [0, 1, 1, 0]
    );
    assert_eq!(
        ["0.0008", "0.001"].map(|lat| holders(&format!("--mhz 3565 --lat {lat} --lon 0"))),
        [1, 0]
    );
    assert_eq!([holders("m --channel 3560-3570"), holders("m --at 2001-01-01T00:00:00Z")], [1, 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_frequency_is_not_sold_in_two_markets_unless_that_is_intended() {
    let world = World::start().await;
    let create = async |message: Value| call!(world.regulator.markets(), create_market, message);
    let update = async |settings: Value| call!(world.regulator.markets(), update_market, {"settings": settings, "reason": "a test"});
    let rivals = (0..6).map(|number| create(json!({"settings": band(&format!("m{number}"), 100)})));
    let created: Vec<_> = futures::future::join_all(rivals).await.into_iter().flatten().collect();
    let [first] = &created[..] else { panic!("{} markets got the band", created.len()) };
    let first = first.market.clone().unwrap().name;

    let shared = format!("120-130 MHz with market \"{first}\"");
    assert_refused(
        create(json!({"settings": band("up", 120)})).await,
        Code::FailedPrecondition,
        &shared,
    );
    create(json!({"settings": band("trial", 120), "practice": true})).await.unwrap();
    create(json!({"settings": band("next door", 70)})).await.unwrap();
    create(json!({"settings": band("up", 120), "allowOverlap": true})).await.unwrap();
    assert_says(&world.run(&world.regulator, "audit actions up").ok(), &shared);
    update(band(&first, 100)).await.unwrap();
    assert_refused(update(band("up", 110)).await, Code::FailedPrecondition, "110-130 MHz");

    // A market that moves keeps its old frequencies for as long as a round has them.
    let window = json!({"start": "2150-01-01T00:00:00Z", "end": "2150-01-02T00:00:00Z"});
    let opened =
        call!(world.regulator.markets(), open_round, {"market": "next door", "window": window})
            .unwrap();
    assert!(opened.warnings.is_empty());
    update(band("next door", 10)).await.unwrap();
    assert_refused(
        create(json!({"settings": band("heir", 70)})).await,
        Code::FailedPrecondition,
        "next door",
    );
    call!(world.regulator.markets(), cancel_round, world.lot(&opened.round.unwrap()).order())
        .unwrap();
    create(json!({"settings": band("heir", 70)})).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_binding_round_whose_window_has_ended_opens_with_a_warning() {
    let world = World::start().await;
    world.market("m").await;
    let open = |flags: &str| {
        let ran = world.run(
            &world.regulator,
            &format!(
                "round open m --start 2001-01-01T00:00:00Z --end 2001-01-02T00:00:00Z {flags}"
            ),
        );
        ran.ok();
        ran.stderr()
    };
    assert_eq!(open("--practice"), "");
    assert_says(&open(""), "has already ended");
}

#[tokio::test(flavor = "multi_thread")]
async fn what_a_round_could_not_clear_is_refused_when_it_is_sent() {
    let world = World::with(&[("CLEARBAND_MAX_PLACEMENTS", "30")], |_| {}).await;
    let (alice, mut markets) = (world.bidder("alice").await, world.regulator.markets());
    let mut layered = band("layered", 200);
    layered["mechanism"] = json!("MECHANISM_LAYERED");
    assert_refused(
        call!(markets, create_market, {"settings": layered}),
        Code::InvalidArgument,
        "repack can",
    );
    layered["band"]["adjacentRadiusM"] = json!(0);
    let mut guarded = band("m", 100);
    guarded["protections"] =
        json!([{"name": "dish", "circle": {"centre": {"x": 5000}, "radiusM": 10}}]);
    for settings in [layered, guarded, World::settings("plain")] {
        call!(markets, create_market, {"settings": settings}).unwrap();
    }
    let [layered, lot, plain] =
        [world.open("layered", 4).await, world.open("m", 4).await, world.open("plain", 4).await];
    let with = |id: &str, field: &str, value: &str| {
        let hour = json!({"start": "2027-01-04T00:00:00Z", "end": "2027-01-04T01:00:00Z"});
        json!({"id": id, "point": {}, "interval": hour, "bid": "5", field: value})
    };
    for (lot, field, value, complaint) in [
        (&layered, "mhz", "20", "request.mhz: request \"a\" is for a block"),
        (&plain, "mhz", "10", "have no frequencies"),
        (&lot, "mhz", "1e1", "decimal string in MHz"),
        (&lot, "power", "low", "the market has none"),
        (&lot, "latestStart", "2027-01-04T23:30:00Z", "request.latest_start"),
    ] {
        assert_refused(
            lot.submit(&alice, with("a", field, value)).await,
            Code::InvalidArgument,
            complaint,
        );
    }
    let flag = "bid submit plain 1 a --bid 5 --x 0 --y 0 --start 2027-01-04T00:00:00Z --duration 1h --mhz 10";
    assert_says(&world.run(&alice, flag).failure(), "--mhz does not apply");

    // Nine starts on three channels, and then three more placements.
    lot.submit(&alice, with("a", "latestStart", "2027-01-04T02:00:00Z")).await.unwrap();
    let hopeless = json!({"market": "m", "round": 1, "request": lot.request("b", 5000, "5")});
    assert_says(
        &call!(alice.bidding(), submit_request, hopeless).unwrap().warnings[0],
        "\"dish\" is in the way",
    );
    assert_refused(
        lot.submit(&alice, with("c", "mhz", "10")).await,
        Code::ResourceExhausted,
        "30 placements",
    );
    lot.withdraw(&alice, "b").await.unwrap();
    lot.submit(&alice, with("c", "mhz", "10")).await.unwrap();
}
