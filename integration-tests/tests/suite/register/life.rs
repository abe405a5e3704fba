//! All that can happen to a lease, mostly from the command line.

use super::*;

const MORNING: &str = "--lon 2 --start 2150-01-01T08:00Z --end 2150-01-01T12:00Z";

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn what_a_round_left_is_bought_and_nothing_else_is() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    world.create(&street("m", 3800));
    let buying =
        |flags: &str| world.run(&bob, &format!("lease buy m van {MORNING} --json {flags}"));
    let lot = world.open_day("m", 0).await;
    lot.submit(&alice, request("mast", 0, [0, 24], 30, 50)).await.unwrap();
    assert_says(&buying("--lat 48.001").failure(), "no published round covers");
    lot.publish().await;

    let refusal = buying("--lat 48.001 --mhz 20").failure();
    assert_says(&refusal, "is not free");
    assert_says(&refusal, "lease L1-1");
    assert_says(&buying("--lat 48.001 --max-price 7.99").failure(), "the price is 8.00");
    assert_says(&buying("--lat -20").failure(), "outside the market's boundary");
    assert_eq!(buying("--lat 48.001 --validate-only").json()["price"], "8.00");
    assert_eq!(world.run(&bob, "lease list --json").json(), json!([]));

    let bought = buying("--lat 48.001 --max-price 8 --idempotency-key once").json();
    assert_eq!(
        [&bought["low_mhz"], &bought["state"], &bought["price"]],
        ["3830", "standing", "8.00"]
    );
    assert_eq!(buying("--lat 48.001 --max-price 8 --idempotency-key once").json(), bought);
    assert_says(&buying("--lat 48.005 --idempotency-key once").failure(), "a different call");
    let listed = |who| world.run(who, "lease list --json").json().as_array().unwrap().len();
    assert_eq!([listed(&alice), listed(&bob), listed(&world.regulator)], [1, 1, 2]);

    // Another market's round that is still open could sell the same spectrum.
    world.create(&street("other", 3830));
    let open = world.open_day("other", 0).await;
    assert_says(&buying("--lat 48.01 --mhz 40").failure(), "round 1 of market \"other\" (open)");
    assert_eq!(buying("--lat 48.01").json()["low_mhz"], "3800");
    open.publish().await;
    world.audit_register().ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lease_is_transferred_moved_shortened_and_revoked_and_its_licence_says_so() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let (regulator, key) = (&world.regulator, world.platform.secrets.public_key().unwrap());
    world.create(&street("m", 3800));
    let lease = world.win("m", &alice, request("mast", 0, [0, 24], 20, 50)).await;
    let run =
        |who, command: &str| world.run(who, &format!("lease {}", command.replace("REF", &lease)));

    run(&alice, "licence REF --out licence.json").ok();
    let verify = || world.folder.run(&format!("verify licence.json --public-key {key}"));
    assert_says(&verify().ok(), "3800-3820 MHz");
    world.folder.edit("licence.json", |json| json.replace("alice", "bob"));
    assert_says(&verify().failure(), "signature");
    for command in ["show REF", "licence REF", "return REF", "transfer REF --to bob"] {
        assert_says(&run(&bob, command).failure(), "not yours");
    }

    run(&alice, "transfer REF --to bob").ok();
    assert_eq!(run(&bob, "show REF --json").json()["price"], "");
    assert_says(&run(regulator, "approve REF --reason sold").failure(), "yet to accept");
    run(&bob, "accept REF").ok();
    assert_says(&run(regulator, "transfers").ok(), "awaiting the regulator's approval");
    assert_eq!(run(regulator, "approve REF --reason sold --json").json()["bidder"], "bob");
    assert_eq!(run(&alice, "list --json").json(), json!([]));

    let radar =
        "protections = [{ name = 'radar', lat = 48, lon = 2, radius_m = 50, high_mhz = 3810 }]";
    world.folder.write("market.toml", format!("{}{radar}", street("m", 3800)));
    let updated = world.run(regulator, "market update market.toml --reason radar");
    assert_says(&updated.stderr(), &format!("lease {lease} of bob"));
    assert_says(&run(regulator, "disturbed m").ok(), "radar");
    assert_says(&run(regulator, "move REF --to 3830 --reason radar").failure(), "not free");
    assert_eq!(run(regulator, "move REF --reason radar --json").json()["low_mhz"], "3810");
    assert_eq!(run(regulator, "disturbed m --json").json(), json!([]));

    let holders = |at: &str| {
        let asked = world
            .run(regulator, &format!("audit holders m --at 2150-01-01T{at}Z --mhz 3825 --json"));
        asked
            .json()
            .as_array()
            .unwrap()
            .iter()
            .map(|held| text(&held["bidder"]).to_owned())
            .collect::<Vec<_>>()
    };
    let shortened =
        run(regulator, "revoke REF --from 2150-01-01T18:00Z --reason works --json").json();
    assert_eq!([&shortened["state"], &shortened["credit_note"]["total"]], ["standing", "-6.00"]);
    assert_eq!([holders("17:00"), holders("19:00")], [vec!["bob"], vec![]]);
    assert_says(&run(&bob, "calendar").ok(), "DTEND:21500101T180000Z");

    let free_blocks = async || {
        let question =
            json!({"market": "m", "point": {"x": 2, "y": 48.001}, "interval": interval([0, 12])});
        let blocks = call!(alice.audit(), get_availability, question).unwrap().blocks;
        blocks
            .iter()
            .map(|block| format!("{}-{}", block.low_mhz, block.high_mhz))
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(free_blocks().await, "3800-3810 3830-3840");
    assert_eq!(
        run(regulator, "revoke REF --reason misuse --json").json()["credit_note"]["total"],
        "-18.00"
    );
    assert_eq!((holders("17:00").len(), free_blocks().await.as_str()), (0, "3800-3840"));
    assert_says(&run(&bob, "return REF").failure(), "was revoked");
    assert_says(&run(&bob, "calendar").ok(), "STATUS:CANCELLED");

    let public = world.platform.client().unwrap();
    let checked = call!(public.register(), check_lease, {"reference": lease.to_lowercase()})
        .unwrap()
        .lease
        .unwrap();
    assert_eq!(
        [checked.state, checked.bidder, checked.market],
        ["revoked", "", ""],
        "the market is private"
    );
    let log = world.run(regulator, "audit actions m").ok();
    for action in [
        "offer_transfer",
        "accept_transfer",
        "approve_transfer",
        "move_lease",
        "shorten_lease",
        "revoke_lease",
    ] {
        assert_says(&log, action);
    }
    assert_says(&world.audit_register().ok(), "4 event(s)");
    world.run(regulator, &format!("audit chain m --public-key {key}")).ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_package_changes_hands_whole_and_its_credit_is_charged_back() {
    let world = World::start().await;
    let small = json!({"bidder": {"id": "club", "bidderClass": "small"}});
    let club = world.member(call!(world.regulator.registry(), register_bidder, small).unwrap().key);
    let firm = world.bidder("firm").await;
    world.create(&format!("{}[classes.small]\ncredit_percent = 25", street("m", 3800)));
    let part = |id, site| json!({"id": id, "point": {"x": 2, "y": latitude(site)}, "interval": interval([0, 10])});
    let package = json!({"id": "pair", "bid": "90", "mhz": "40", "parts": [part("north", 10), part("south", 0)]});
    let lease = world.win("m", &club, package).await;
    assert_refused(
        buy(&firm, "m", request("van", 11, [0, 1], 10, 0)).await,
        Code::FailedPrecondition,
        &lease,
    );

    let approved = transfer(&world, &club, &firm, &lease).await.unwrap();
    let (held, invoice) = (approved.lease.unwrap(), approved.invoice.unwrap());
    assert_eq!((held.bidder.as_str(), held.parts.len(), held.price.as_str()), ("firm", 2, "20.00"));
    assert_eq!([invoice.bidder, invoice.total], ["club", "5.00"]);

    let returned = world.run(&firm, &format!("lease return {lease} --json")).json();
    assert_eq!([&returned["state"], &returned["refund"]], ["returned", "10.00"]);
    buy(&club, "m", request("van", 11, [0, 1], 40, 0)).await.unwrap();
    world.audit_register().ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn imported_licences_may_clash_with_each_other_and_with_nothing_sold() {
    let world = World::start().await;
    let alice = world.bidder("alice").await;
    world.create(&street("m", 3800));
    for site in [0, 1] {
        assert_says(&world.import("m", site).ok(), "Entered 1 licence");
    }
    let lot = world.open_day("m", 0).await;
    lot.submit(&alice, request("beside", 2, [0, 24], 10, 99)).await.unwrap();
    lot.submit(&alice, request("clear", 3, [0, 24], 10, 99)).await.unwrap();
    assert_eq!(winners(&lot.publish().await), ["clear"]);
    assert_says(&world.import("m", 4).failure(), "move or revoke it first");

    // A bidder who later takes the holder's name does not get its licences.
    let namesake = world.bidder("Railway").await;
    assert_eq!(world.run(&namesake, "lease list --json").json(), json!([]));
    assert_says(&world.audit_register().ok(), "none among the 3 that stand");
}
