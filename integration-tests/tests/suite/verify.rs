//! `clearband verify`, on a round that an earlier release exported and on fresh ones.

use clearband_market::{Decimal, Loss};
use clearband_record::{Digest, Export, Hashed, RecordedResult, Signer};

use crate::support::*;

fn fixture() -> (Folder, Export) {
    let folder = Folder::copy_of("integration-tests/fixtures/v1");
    let export = Export::from_json(&folder.read("round.json")).unwrap();
    (folder, export)
}

/// What `verify` says about the fixture once it has been changed.
fn verdict(change: impl FnOnce(&mut Export)) -> String {
    let (folder, mut export) = fixture();
    change(&mut export);
    folder.write("changed.json", json!(export).to_string());
    folder.run("verify changed.json").failure()
}

/// A winner that pays more than the reserve and less than its bid.
fn contested(export: &mut Export) -> &mut RecordedResult {
    export.outcome.results.iter_mut().find(|result| result.id == "stage-mics").unwrap()
}

fn make_loser(result: &mut RecordedResult) {
    (result.won, result.channel, result.price) = (false, None, None);
    result.terms = Default::default();
    result.reason = Some(Loss::Outbid);
}

/// What a dishonest regulator, who holds the key, could publish.
pub fn sign_again(export: &mut Export) {
    let mut statement = export.publication.statement.clone();
    (statement.outcome, statement.plan) = (export.outcome.digest(), export.plan.digest());
    statement.survey = export.survey.as_ref().map(Hashed::digest);
    export.publication = Signer::new(Digest::random()).sign(statement);
    export.verify_signatures(&clearband_record::Trust::AnyKey).unwrap();
}

#[test]
fn an_export_of_each_version_still_verifies_with_its_receipt() {
    (1..=Export::VERSION).for_each(verify_samples);
}

fn verify_samples(version: u32) {
    let folder = Folder::copy_of(&format!("integration-tests/fixtures/v{version}"));
    assert_eq!(Export::from_json(&folder.read("round.json")).unwrap().version, version);
    assert_says(&folder.run("verify round.json").ok(), "NOT checked");
    let checked =
        folder.run("verify round.json --public-key public-key --receipt receipt.json").ok();
    assert_says(&checked, "made with the public key given");
    assert_says(&checked, "was counted");
    let stranger = Signer::new(Digest::random()).public_key();
    assert_says(
        &folder.run(&format!("verify round.json --public-key {stranger}")).failure(),
        "not one of",
    );
}

#[test]
fn any_one_change_fails_and_is_named() {
    let cent = Decimal::new(1, 2);
    assert_says(
        &verdict(|e| e.entries[2].entry.request.as_mut().unwrap().bid += cent),
        "the bid in entry 3",
    );
    assert_says(
        &verdict(|e| *contested(e).price.as_mut().unwrap() -= cent),
        "\"stage-mics\" is recorded as",
    );
    assert_says(&verdict(|e| make_loser(contested(e))), "\"stage-mics\" is recorded as a loser");
    assert_says(&verdict(|e| e.settings.reserve_per_hour += cent), "the settings");
    assert_says(&verdict(|e| drop(e.entries.remove(1))), "a request was dropped");
    assert_says(&verdict(|e| drop(e.entries.pop())), "a request was dropped");
    assert_says(&verdict(|e| e.outcome.totals.upper_bound += cent), "upper bound");
    assert_says(&verdict(|e| e.seal.statement.practice ^= true), "the seal");
    assert_says(&verdict(|e| e.bidders.values_mut().next().unwrap().name.push('x')), "name");
    assert_says(&verdict(|e| e.version += 1), "version 2");
}

#[test]
fn a_false_outcome_fails_even_when_it_is_validly_signed() {
    let resigned = |change: fn(&mut Export)| {
        verdict(|export| {
            change(export);
            sign_again(export)
        })
    };
    assert_says(
        &resigned(|e| *contested(e).price.as_mut().unwrap() += Decimal::new(1, 2)),
        "the rules make it",
    );
    assert_says(&resigned(|e| make_loser(contested(e))), "the rules make it a winner");
    assert_says(&resigned(|e| e.plan.peeled.clear()), "the plan");
    let crowd = |export: &mut Export| {
        let winners = export.outcome.results.iter_mut().filter(|result| result.won);
        winners.for_each(|winner| winner.channel = Some("B".into()));
    };
    assert_says(&resigned(crowd), "interfere");
}

#[test]
fn a_receipt_that_was_changed_does_not_verify() {
    let (folder, _) = fixture();
    folder.edit("receipt.json", |text| text.replace("120.00", "121.00"));
    assert_says(&folder.run("verify round.json --receipt receipt.json").failure(), "signature");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bidder_proves_its_bid_was_counted_and_learns_no_other() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let lot = world.first_round("m").await;
    lot.bid(&bob, "b", 0, "7654.32").await;
    lot.bid(&alice, "a", 0, "5").await;
    lot.publish().await;
    let proof = world.run(&alice, "bid prove m 1 2").ok();
    assert!(!proof.contains("7654.32") && !proof.contains("bob"));
    world.folder.write("proof.json", proof);
    assert_says(&world.folder.run("verify --receipt proof.json").ok(), "was counted");

    world.run(&world.regulator, "audit export m 1 --pseudonyms --out round.json").ok();
    assert!(!world.folder.read("round.json").contains("alice"));
    world.folder.run("verify round.json --receipt proof.json").ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_round_far_over_the_message_limit_exports_to_a_default_client() {
    let world = World::start().await;
    let round = Folder::generated("--requests 8000 --congestion 0.2").round();
    let lot = world.load("m", &round).await;
    lot.close().await.unwrap();
    lot.ends_as(RoundState::Published).await;
    let file = world.regulator.export("m", 1, false).await.unwrap();
    assert!(file.len() > 4 << 20);
    assert_eq!(Export::from_json(std::str::from_utf8(&file).unwrap()).unwrap().entries.len(), 8000);
}
