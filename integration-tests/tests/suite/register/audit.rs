//! What `audit register` catches, and what becomes of the leases of earlier releases.

use super::*;

#[tokio::test(flavor = "multi_thread")]
async fn a_changed_dropped_or_reordered_event_is_caught() {
    let world = World::start().await;
    let alice = world.bidder("alice").await;
    world.create(&street("m", 3800));
    let won = world.win("m", &alice, request("mast", 0, [0, 24], 10, 50)).await;
    for site in [10, 20] {
        buy(&alice, "m", request("van", site, [0, 24], 10, 0)).await.unwrap();
    }
    call!(world.regulator.register(), revoke_lease, {"reference": won, "reason": "misuse"})
        .unwrap();

    let changes = [
        (
            "UPDATE register_events SET document = replace(document::text, 'misuse', 'no cause')::json",
            "event 3",
        ),
        ("DELETE FROM register_events WHERE position = 1", "broken at event 1"),
        ("DELETE FROM register_events WHERE position = 3", "its end was cut off"),
        ("UPDATE register_events SET position = 9 WHERE position = 1", "broken at event 1"),
        ("UPDATE register_events SET number = 7 WHERE position = 3", "as no signed record has it"),
    ];
    let behind_their_back =
        |sql: &str| world.sql(&format!("SET session_replication_role = replica; {sql}")).ok();
    behind_their_back("CREATE TABLE saved AS TABLE register_events");
    for (change, complaint) in changes {
        assert_says(&world.audit_register().ok(), "3 event(s)");
        behind_their_back(change);
        assert_says(&world.audit_register().failure(), complaint);
        behind_their_back("DELETE FROM register_events; INSERT INTO register_events TABLE saved");
    }
    let stranger = clearband_record::Signer::new(clearband_record::Digest::random()).public_key();
    world.run(&world.regulator, &format!("audit register --public-key {stranger}")).failure();
}

/// The lease of each of `markets` at one place and time, as markets under rules 2 would sell them.
async fn sell_twice(world: &World, markets: [&str; 2]) -> [String; 2] {
    let (alice, mut references) = (world.bidder("alice").await, Vec::new());
    for market in markets {
        let terms = street(market, 3800)
            .replace("direct_sale", "#")
            .replace("return_refund", "#")
            .replace("boundary", "#");
        world.folder.write("market.toml", format!("rules_version = 2\n{terms}"));
        world.run(&world.regulator, "market create market.toml --allow-overlap").ok();
        references.push(world.win(market, &alice, request("mast", 0, [0, 24], 40, 50)).await);
    }
    references.try_into().unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn spectrum_that_was_sold_twice_is_flagged_until_one_lease_ends() {
    let world = World::start().await;
    let [first, second] = sell_twice(&world, ["a", "b"]).await;
    let flags = async || {
        let leases = call!(world.regulator.register(), list_register, {}).unwrap().leases;
        leases.iter().map(|lease| lease.clashes_with.join(" ")).collect::<Vec<_>>()
    };
    assert_eq!(flags().await, [first.as_str(), &second]);
    let complaint = world.audit_register().failure();
    assert!(
        complaint.contains("1 pair(s)")
            && complaint.contains(&first)
            && complaint.contains(&second),
        "{complaint}"
    );

    call!(world.regulator.register(), revoke_lease, {"reference": second, "reason": "sold twice"})
        .unwrap();
    assert_eq!(flags().await, ["", ""]);
    world.audit_register().ok();
}

/// In `v2-sold-twice`, two markets of the second release each sold the same mast its whole band.
#[tokio::test(flavor = "multi_thread")]
async fn the_leases_and_invoices_of_both_releases_are_in_the_register() {
    for (sample, flagged) in [("v1", 0), ("v2", 0), ("v2-sold-twice", 2)] {
        let home = Folder::copy_of(&format!("integration-tests/fixtures/{sample}"));
        let (world, mut postgres) = World::restored(&home, "database.sql", |_| {}).await;
        let rows = |sql: &str| world.sql(sql).ok().lines().map(str::to_owned).collect::<Vec<_>>();
        let winners = "FROM results JOIN rounds ON rounds.id = round_id WHERE price IS NOT NULL AND NOT practice";

        let leases =
            call!(world.regulator.register(), list_register, {"pageSize": 1000}).unwrap().leases;
        let mut listed: Vec<_> = leases
            .iter()
            .map(|lease| format!("{}|{}|{}", lease.round, lease.bidder, lease.price))
            .collect();
        let mut stored = rows(&format!("SELECT number, bidder, price {winners}"));
        listed.sort();
        stored.sort();
        assert!(!stored.is_empty() && leases.iter().all(v1::RegisteredLease::is_standing));
        assert_eq!(listed, stored, "{sample}");
        assert_eq!(leases.iter().filter(|lease| !lease.clashes_with.is_empty()).count(), flagged);

        let postings = call!(world.regulator.accounts(), list_postings, {}).unwrap().postings;
        let invoiced: Vec<_> =
            postings.iter().map(|one| format!("{}|{}", one.bidder, one.total)).collect();
        let owed = format!(
            "SELECT bidder, sum(price) {winners} GROUP BY round_id, bidder ORDER BY round_id, bidder COLLATE \"C\""
        );
        assert_eq!(invoiced, rows(&owed), "{sample}");
        assert_eq!(postings.last().unwrap().number, format!("INV-{:06}", postings.len()));
        assert!(postings.iter().all(|one| one.due_at.is_none()));

        let audit = world.run(
            &world.regulator,
            &format!("audit register --public-key {}", home.read("public-key")),
        );
        assert_eq!(audit.0.status.success(), flagged == 0, "{}", audit.stderr());
        drop(world);
        postgres.halt().await;
    }
}
