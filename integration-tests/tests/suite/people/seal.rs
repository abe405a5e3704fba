//! Which people read which open bids.

use super::{CHIEF, CLERK, PLANNER};
use crate::access::leaks;
use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
async fn colleagues_share_open_bids_and_nobody_whom_the_regulator_adds_reads_them() {
    let (world, mail) = MailServer::with_world().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let planner = mail.invited(&world, &alice, "", PLANNER).await;
    lot.bid(&planner, "mast", 0, "7654.32").await;
    let clerk = mail.invited(&world, &planner, "", CLERK).await;
    for colleague in [&alice, &planner, &clerk] {
        assert_eq!(lot.standing(colleague).await, ["mast 7654.32"]);
    }

    let chief = mail.invited(&world, &world.regulator, "alice", CHIEF).await;
    let deputy = mail.invited(&world, &chief, "", "deputy@regulator.example").await;
    let key =
        world.member(call!(deputy.registry(), issue_key, {"role": "ROLE_BIDDER"}).unwrap().key);
    for outsider in [&chief, &deputy, &key] {
        assert_eq!(leaks(&world, outsider).await, [""; 0]);
        let round = Visitor::signed_in(&world, outsider).get("/markets/m/rounds/1").text();
        assert!(round.contains("still stand") && !round.contains("654.32"), "{round}");
    }
    assert_says(
        &mail.next(CLERK, "A new person").await.body,
        &format!("for the regulator, has added \"A colleague <{CHIEF}>"),
    );
    assert_says(&mail.next(CLERK, "A new person").await.body, "deputy@");
    assert_says(&mail.next(CLERK, "A new key").await.body, &key.key.id);

    // Nor does it help to take the place of someone who could read them.
    let id = call!(clerk.people(), get_own_person, {}).unwrap().person.unwrap().id;
    call!(world.regulator.people(), remove_person, {"id": id}).unwrap();
    assert_eq!(
        leaks(&world, &mail.invited(&world, &world.regulator, "alice", CLERK).await).await,
        [""; 0]
    );
    assert!(
        mail.all()
            .iter()
            .all(|letter| !letter.body.contains("654.32") && !letter.body.contains("cb_"))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn rotating_a_stolen_key_shuts_out_whoever_was_invited_with_it() {
    let (world, mail) = MailServer::with_world().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "mast", 0, "7654.32").await;
    let thief = mail.invited(&world, &alice, "", CLERK).await;
    let rotated = world.member(call!(alice.registry(), rotate_key, {}).unwrap().key);
    assert_eq!(lot.standing(&rotated).await, ["mast 7654.32"]);
    assert_eq!(leaks(&world, &thief).await, [""; 0]);
    call!(rotated.people(), send_link, {"email": CLERK}).unwrap();
    let again = world.spend(mail.next(CLERK, "Sign in").await.token()).await.unwrap();
    assert_eq!(lot.standing(&again).await, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn rotating_a_key_shuts_out_the_person_who_issued_it() {
    let (world, mail) = MailServer::with_world().await;
    let (_, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let chief = mail.invited(&world, &world.regulator, "alice", CHIEF).await;
    let handed_over =
        world.member(call!(chief.registry(), issue_key, {"role": "ROLE_BIDDER"}).unwrap().key);
    let rotated = world.member(call!(handed_over.registry(), rotate_key, {}).unwrap().key);
    lot.bid(&rotated, "mast", 0, "7654.32").await;
    call!(rotated.people(), send_link, {"email": CHIEF}).unwrap();
    let again = world.spend(mail.next(CHIEF, "Sign in").await.token()).await.unwrap();
    assert_eq!(leaks(&world, &again).await, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_known_address_can_be_invited_back_only_into_its_first_family() {
    let (world, mail) = MailServer::with_world().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "quay", 1000, "5").await;
    let remove = async |person: &Member| {
        let id = call!(person.people(), get_own_person, {}).unwrap().person.unwrap().id;
        call!(world.regulator.people(), remove_person, {"id": id}).unwrap();
    };
    remove(&mail.invited(&world, &alice, "", PLANNER).await).await;

    let chief = mail.invited(&world, &world.regulator, "alice", CHIEF).await;
    let taken_in = mail.invited(&world, &chief, "", PLANNER).await;
    lot.bid(&taken_in, "mast", 0, "7654.32").await;
    assert_eq!(leaks(&world, &chief).await, [""; 0]);

    remove(&taken_in).await;
    let back = mail.invited(&world, &alice, "", PLANNER).await;
    assert_eq!(lot.standing(&back).await, ["quay 5.00"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bidder_cannot_fill_the_log_by_withdrawing_unseen() {
    let world = World::start().await;
    let (alice, _) = (world.bidder("alice").await, world.first_round("m").await);
    let withdraw = async || call!(alice.bidding(), withdraw_unseen, {"market": "m", "round": 1});
    for _ in 0..20 {
        withdraw().await.unwrap();
    }
    assert_refused(withdraw().await, Code::ResourceExhausted, "20 times in one round");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replacement_key_withdraws_earlier_bids_and_cannot_tell_whether_there_were_any() {
    let world = World::start().await;
    let lot = world.first_round("m").await;
    let (busy, idle) = (world.bidder("busy").await, world.bidder("idle").await);
    lot.bid(&busy, "earlier", 0, "5").await;
    assert!(
        !call!(idle.bidding(), list_requests, {"market": "m", "round": 1}).unwrap().may_have_unseen
    );
    let mut answers = Vec::new();
    for (bidder, x) in [("busy", 1000), ("idle", 2000)] {
        let key = json!({"role": "ROLE_BIDDER", "bidder": bidder});
        let new = world.member(call!(world.regulator.registry(), issue_key, key).unwrap().key);
        let before = call!(new.bidding(), list_requests, {"market": "m", "round": 1}).unwrap();
        assert!(before.may_have_unseen);
        lot.bid(&new, &format!("later-{x}"), x, "5").await;
        answers.push((before, world.run(&new, "bid withdraw-unseen m 1").ok()));
    }
    assert_eq!(answers[0], answers[1]);
    assert_eq!(lot.standing(&busy).await, [""; 0]);
    lot.publish().await;
    assert_eq!(lot.standing(&busy).await, ["later-1000 5.00"]);
}
