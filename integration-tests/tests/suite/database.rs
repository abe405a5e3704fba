//! The record in Postgres: what it refuses, what shows if it is changed, and how it is restored.

use std::process::Command;

use clearband_local::postgres_binary;
use clearband_record::{Digest, Hashed, Signer};

use crate::support::*;

/// Three published rounds of market "m", and the digest of the last.
async fn history(world: &World) -> Digest {
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    world.market("m").await;
    let mut head = Digest::default();
    for day in 4..7 {
        let lot = world.open("m", day).await;
        lot.bid(&alice, "a", 0, "8.00").await;
        lot.bid(&bob, "b", 50, "5.00").await;
        head = lot.publish().await.publication.statement.digest();
    }
    head
}

#[tokio::test(flavor = "multi_thread")]
async fn postgres_refuses_to_change_the_record_and_the_audit_role_cannot_write() {
    let world = World::start().await;
    history(&world).await;
    for table in [
        "entries",
        "seals",
        "publications",
        "results",
        "actions",
        "settings",
        "events",
        "register_events",
        "standing_leases",
        "postings",
        "invoiced_rounds",
    ] {
        for sql in [format!("DELETE FROM {table}"), format!("TRUNCATE {table} CASCADE")] {
            assert_says(&world.sql(&sql).failure(), "append-only");
        }
    }
    assert_says(&world.sql("UPDATE results SET price = 0").failure(), "append-only");
    let late = "CREATE TEMP TABLE late AS SELECT * FROM entries LIMIT 1;
        UPDATE late SET sequence = 9; INSERT INTO entries SELECT * FROM late";
    assert_says(&world.sql(late).failure(), "sealed round takes no entries");
    let orphan = "CREATE TEMP TABLE orphan AS SELECT * FROM results LIMIT 1;
        UPDATE orphan SET round_id = 99; INSERT INTO results SELECT * FROM orphan";
    assert_says(&world.sql(orphan).failure(), "results need a publication");

    let open = world.open("m", 9).await;
    open.bid(&*world.bidder("carol").await, "c", 0, "1").await;
    let audit = |sql: &str| {
        psql(&world.platform.postgres.as_ref().unwrap().url("clearband_audit"), &["-c", sql])
    };
    assert_eq!(audit("SELECT count(*) FROM entries").ok().trim(), "6");
    for sql in
        ["UPDATE rounds SET reason = ''", "DELETE FROM api_keys", "SELECT payload FROM tasks"]
    {
        assert_says(&audit(sql).failure(), "permission denied");
    }
    let roles = "SELECT count(*) > 0 FROM pg_stat_activity WHERE usename = 'clearband_audit'";
    assert_eq!(world.sql(roles).ok().trim(), "t");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_row_changed_by_a_superuser_breaks_the_chain() {
    let world = World::start().await;
    let (head, key) = (history(&world).await, world.platform.secrets.public_key().unwrap());
    let check = || {
        world.run(&world.regulator, &format!("audit chain m --public-key {key} --includes {head}"))
    };
    let erase = |id: u32| {
        format!(
            "DELETE FROM publications WHERE round_id = {id}; UPDATE rounds SET state = 'cancelled' WHERE id = {id}"
        )
    };
    let changes = [
        (
            "UPDATE entries SET request = replace(request::text, '5.00', '4.00')::json WHERE round_id = 2",
            "round 2",
        ),
        ("UPDATE entries SET bidder = 'bob' WHERE round_id = 1", "round 1"),
        ("DELETE FROM entries WHERE (round_id, sequence) = (3, 2)", "round 3"),
        ("UPDATE results SET price = 1.00 WHERE round_id = 2 AND price > 0", "round 2"),
        ("UPDATE results SET bidder = 'bob' WHERE round_id = 2", "round 2"),
        ("UPDATE rounds SET practice = true WHERE id = 1", "round 1"),
        ("UPDATE settings SET body = replace(body::text, 'USD', 'EUR')::json", "settings"),
        ("UPDATE publications SET totals = replace(totals::text, '5.00', '6.00')::json", "totals"),
        ("UPDATE actions SET reason = 'another' WHERE action = 'close_round'", "regulator actions"),
        (&erase(2), "chain is broken"),
        (&erase(3), "does not include"),
    ];
    let tables = ["entries", "results", "rounds", "settings", "publications", "actions"];
    let each = |sql: fn(&str) -> String| tables.map(sql).join(";");
    let behind_their_back =
        |sql: &str| world.sql(&format!("SET session_replication_role = replica; {sql}")).ok();
    behind_their_back(&each(|t| format!("CREATE TABLE saved_{t} AS TABLE {t}")));
    for (change, complaint) in changes {
        assert_says(&check().ok(), "3 published");
        behind_their_back(change);
        assert_says(&check().failure(), complaint);
        behind_their_back(&each(|t| {
            format!("DELETE FROM {t}; INSERT INTO {t} OVERRIDING SYSTEM VALUE TABLE saved_{t}")
        }));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dump_restores_into_a_new_cluster_and_every_round_verifies() {
    let (world, home) = (World::start().await, Folder::new());
    let (head, key) = (history(&world).await, world.platform.secrets.public_key().unwrap());
    let open = world.open("m", 9).await;
    open.bid(&*world.bidder("carol").await, "c", 0, "1").await;
    let mut dump = Command::new(postgres_binary("pg_dump").unwrap());
    dump.args(["--no-owner", "--no-privileges", &world.platform.database_url]);
    home.write("dump.sql", Ran::of(&mut dump).ok());
    drop(world);

    let (world, mut postgres) = World::restored(&home, "dump.sql", |_| {}).await;
    let check = format!("audit chain m --public-key {key} --includes {head}");
    assert_says(&world.run(&world.regulator, &check).ok(), "3 published");
    // The round that was open goes on, under the new cluster's own signing key.
    world.run(&world.regulator, "round close m 4 --reason restored --wait").ok();
    assert_says(&world.run(&world.regulator, "audit chain m").ok(), "4 published");
    drop(world);
    postgres.halt().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_signing_key_can_be_rotated_in_the_middle_of_a_round() {
    let mut world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "a", 0, "8").await;
    let (old, seed) = (world.platform.secrets.public_key().unwrap(), Digest::random());
    world.platform.orchestrators[0].stop().await;
    world.folder.write("signing.key", seed.to_string());
    world.platform.orchestrators[0].restart().await.unwrap();
    world.platform.wait_until_ready(&world.platform.orchestrators[0]).await.unwrap();
    let run = |arguments: &str| world.run(&world.regulator, arguments);
    run("round close m 1 --reason rotated --wait").ok();
    let new = Signer::new(seed).public_key();
    run(&format!("audit chain m --public-key {old} --public-key {new}")).ok();
    assert_says(&run(&format!("audit chain m --public-key {new}")).failure(), &old.to_string());
    assert_eq!(run("audit keys --json").json().as_array().unwrap().len(), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn settings_slipped_into_an_open_round_break_the_chain() {
    let world = World::start().await;
    let (lot, mut settings) = (world.first_round("m").await, World::settings("m"));
    settings["reservePerHour"] = json!("1");
    call!(world.regulator.markets(), update_market, {"settings": settings, "reason": "x"}).unwrap();
    world.sql(
        "SET session_replication_role = replica; DELETE FROM actions WHERE action = 'update_market';
         UPDATE rounds SET settings = (SELECT settings FROM markets)",
    ).ok();
    lot.publish().await;
    assert_says(&world.run(&world.regulator, "audit chain m").failure(), "no logged action");
}
