//! What the services need of Postgres, when it goes silent, is set up otherwise, or errs.

use std::sync::Arc;

use clearband_local::Postgres;
use tokio::net::{TcpListener, UnixStream};
use tokio::sync::watch;

use crate::support::*;

/// Stands in front of Postgres. At each change of `era`, the connections so far go silent for good
/// but stay open, as those to a primary do when its standby has taken over.
async fn front(postgres: &Postgres, era: Arc<watch::Sender<()>>) -> String {
    let url = postgres.url("clearband");
    let socket = format!("{}/.s.PGSQL.5432", url.split(['=', '&']).nth(1).unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("postgres://clearband@{}/postgres", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((mut client, _)) = listener.accept().await {
            let (mut server, mut era) =
                (UnixStream::connect(&socket).await.unwrap(), era.subscribe());
            client.set_nodelay(true).unwrap();
            tokio::spawn(async move {
                tokio::select! {
                    _ = tokio::io::copy_bidirectional(&mut client, &mut server) => return,
                    _ = era.changed() => drop(server),
                }
                std::future::pending().await
            });
        }
    });
    url
}

#[tokio::test(flavor = "multi_thread")]
async fn calls_work_again_after_every_connection_to_postgres_goes_silent() {
    let (home, era) = (Folder::new(), Arc::new(watch::Sender::new(())));
    let mut postgres = Postgres::start(&home.join("cluster")).await.unwrap();
    let url = front(&postgres, Arc::clone(&era)).await;
    let world = World::with(&[], |options| options.database_url = Some(url)).await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "before", 0, "5").await;
    call!(alice.audit(), list_signing_keys, {}).unwrap();

    era.send_replace(());
    let bid = async || lot.submit_once(&alice, lot.request("after", 50, "7"), "once").await.ok();
    in_the_end("a bid", eventually("a bid", bid)).await;
    let caller = async || call!(alice.registry(), get_caller, {}).ok();
    in_the_end("the registry", eventually("the registry", caller)).await;
    assert_eq!(in_the_end("the round", lot.publish()).await.entries.len(), 2);
    drop(world);
    postgres.halt().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_service_that_cannot_check_keys_says_so_to_callers_probes_and_alerts() {
    let world = World::start().await;
    let registry = &world.platform.registry;
    let becomes = async |status: u16, gauge: f64| {
        let is_so = || {
            http_get(registry.addresses.ops.unwrap(), "/readyz").0 == status
                && metric(registry, "clearband_database_up") == gauge
        };
        in_the_end("the probe", eventually("the probe", async || is_so().then_some(()))).await;
    };
    let lock = TableLock::on(&world, "api_keys");
    let answer =
        in_the_end("an answer", async { call!(world.regulator.registry(), get_caller, {}) }).await;
    assert_eq!(answer.unwrap_err().code(), Code::Unavailable);
    becomes(503, 0.0).await;
    drop(lock);
    becomes(200, 1.0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_round_clears_whatever_isolation_and_timeouts_the_database_defaults_to() {
    let mut world = World::start().await;
    let defaults = ["default_transaction_isolation = serializable", "lock_timeout = 1"];
    world
        .sql(&defaults.map(|default| format!("ALTER DATABASE postgres SET {default};")).concat())
        .ok();
    world.reconnect().await;
    world.sql("ALTER DATABASE postgres RESET lock_timeout").ok();
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "first", 0, "5").await;

    // The close waits for a bid that holds the round's lock, and must then see that bid.
    let barrier = Barrier::on(&world, "entries");
    tokio::join!(lot.bid(&alice, "last", 50, "7"), async {
        barrier.reached().await;
        tokio::join!(async { lot.close().await.unwrap() }, async {
            world.waits_for_locks(1).await;
            barrier.lift();
        })
    });
    assert_eq!(lot.verified().await.entries.len(), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn no_plan_or_column_shows_the_audit_role_who_has_open_bids() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "sealed", 0, "5").await;
    lot.publish().await;
    let open = world.open("m", 5).await;
    let url = world.platform.postgres.as_ref().unwrap().url("clearband_audit");
    let audit = |sql: &str| psql(&url, &["--command", sql]);
    let seen = || {
        let questions = [
            "entries",
            "entries WHERE round_id = 2 AND bidder = 'alice'",
            "rounds WHERE entries > 2",
        ];
        let explain =
            "SET enable_indexscan = off; EXPLAIN (ANALYZE, COSTS off, TIMING off, SUMMARY off)";
        let plans = questions.map(|rows| audit(&format!("{explain} SELECT * FROM {rows}")).ok());
        (plans, audit("SELECT number, entries FROM rounds ORDER BY 1").ok())
    };
    let before = seen();
    for n in 0..7 {
        open.bid(&alice, &format!("open{n}"), 0, "5").await;
    }
    assert_eq!(seen(), before);
    assert_eq!(audit("SELECT request_id FROM entries").ok().trim(), "sealed");
    for table in ["public.entries", "public.rounds"] {
        assert_says(
            &audit(&format!("EXPLAIN SELECT * FROM {table}")).failure(),
            "permission denied",
        );
    }
    let own_seals = "CREATE TEMP TABLE seals AS SELECT 2::bigint AS round_id";
    assert_eq!(
        audit(&format!("{own_seals}; SELECT count(*) FROM sealed_entries(2)")).ok().trim(),
        "0"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_round_verifies_though_the_databases_clock_stepped_back() {
    let mut world = World::start().await;
    world
        .sql(
            "CREATE TABLE slip AS SELECT interval '0' AS behind;
         CREATE FUNCTION public.clock_timestamp() RETURNS timestamptz LANGUAGE sql SECURITY DEFINER
             RETURN pg_catalog.clock_timestamp() - (SELECT behind FROM slip);
         ALTER DATABASE postgres SET search_path = \"$user\", public, pg_catalog",
        )
        .ok();
    world.reconnect().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "before", 0, "5").await;
    world.sql("UPDATE slip SET behind = '1 hour'").ok();
    lot.bid(&alice, "after", 50, "7").await;
    let export = lot.publish().await;
    assert!(export.entries[1].entry.accepted_at < export.entries[0].entry.accepted_at);
    assert!(export.publication.statement.published_at >= export.seal.statement.closes_at);
}

#[tokio::test(flavor = "multi_thread")]
async fn clearing_resumes_however_long_writes_have_been_failing() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "a", 0, "5").await;
    // Every job is made to look as if it had been failing for days.
    world
        .sql(
            "CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS
                 $$ BEGIN RAISE 'the disk is full'; END $$;
             CREATE TRIGGER fail BEFORE INSERT ON publications EXECUTE FUNCTION fail();
             ALTER TABLE graphile_worker._private_jobs ALTER attempts SET DEFAULT 20",
        )
        .ok();
    lot.close().await.unwrap();
    let failed = "SELECT 1 FROM graphile_worker.jobs WHERE last_error ~ 'the disk is full'";
    eventually("a failure", async || (!world.sql(failed).ok().is_empty()).then_some(())).await;

    world.sql("DROP TRIGGER fail ON publications").ok();
    assert_eq!(in_the_end("the round", lot.verified()).await.entries.len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_service_starts_and_says_what_it_does_not_honour_in_the_url() {
    let mut world = World::start().await;
    let more = "sslrootcert=ca.pem&channel_binding=require&sslpassword=open-sesame";
    let url = format!("{}&{more}", world.platform.database_url);
    world.platform.registry.set("DATABASE_URL", Some(&url));
    world.reconnect().await;
    world.bidder("alice").await;
    let migrated = Ran::of(world.folder.command("migrate").env("DATABASE_URL", &url));
    migrated.ok();
    for said in [world.logs(), migrated.stderr()] {
        assert_says(&said, "sslrootcert is not honoured, and no certificate is verified");
        assert_says(&said, "channel_binding");
        assert!(!said.contains("open-sesame"), "{said}");
    }
}
