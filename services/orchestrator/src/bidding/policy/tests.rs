use std::sync::Arc;

use clearband_market::{
    Channel, Coordinates, Draft, Market, Mechanism, Model, Place, Settings, Time,
};
use clearband_record::{Action, Digest, Entry};
use clearband_store::bidders::{Bidder, BidderState};

use super::refusal::Limit;
use super::*;

const ROOMY: RoundLimits =
    RoundLimits { max_requests: 100, max_conflicts: 100, max_placements: 100 };

/// One channel, on which requests under 200 m apart conflict.
fn market() -> Arc<Market> {
    let channel =
        Channel { id: "A".into(), interference_radius_m: Some(100.0), ..Channel::default() };
    let settings = Settings::new("m", Model::Point, vec![channel]);
    Arc::new(Market::new(Settings { coordinates: Coordinates::Planar, ..settings }).unwrap())
}

fn alice() -> Bidder {
    Bidder {
        id: "alice".into(),
        display_name: String::new(),
        state: BidderState::Approved,
        class: String::new(),
        max_requests: None,
        max_total: None,
    }
}

fn draft(id: &str, x: f64, bid: i64) -> Draft {
    Draft {
        id: id.into(),
        place: Place::Point([x, 0.0]),
        start: "2027-01-04T09:00:00Z".parse().unwrap(),
        end: "2027-01-04T10:00:00Z".parse().unwrap(),
        bid: bid.into(),
        ..Draft::default()
    }
}

fn submit(id: &str, x: f64, bid: i64) -> Step {
    let request = market().admit(draft(id, x, bid), "alice", "").unwrap();
    Step { action: Action::Submit, id: id.into(), path: "request".into(), request: Some(request) }
}

fn amend(id: &str, x: f64, bid: i64) -> Step {
    Step { action: Action::Amend, ..submit(id, x, bid) }
}

fn withdraw(id: &str) -> Step {
    Step { action: Action::Withdraw, id: id.into(), path: String::new(), request: None }
}

fn change(steps: impl Into<Vec<Step>>) -> Change {
    Change {
        bidder: alice(),
        key_family: "own".into(),
        idempotency_key: None,
        validate_only: false,
        steps: steps.into(),
    }
}

fn round_with(limits: RoundLimits, steps: impl Into<Vec<Step>>) -> StandingRequests {
    let mut round = StandingRequests::new(market(), limits);
    round.apply(&change(steps)).unwrap();
    round
}

fn no_request(id: &str) -> Result<(), Refusal> {
    Err(Refusal::NoSuchRequest(id.into()))
}

#[test]
fn an_id_is_submitted_once_and_is_free_again_after_a_withdrawal() {
    let mut round = round_with(ROOMY, [submit("a", 0.0, 5)]);
    let Err(Refusal::Invalid(faults)) = round.apply(&change([submit("a", 0.0, 6)])) else {
        panic!("the id was taken twice")
    };
    assert_eq!(faults[0].field, "request.id");
    assert_eq!(round.apply(&change([withdraw("a")])), Ok(()));
    assert_eq!(round.apply(&change([amend("a", 0.0, 6)])), no_request("a"));
    assert_eq!(round.apply(&change([submit("a", 0.0, 6)])), Ok(()));
    assert_eq!(round.entries(), 3);
}

#[test]
fn a_change_that_passes_a_limit_at_its_last_step_leaves_nothing_behind() {
    let mut round = round_with(RoundLimits { max_conflicts: 1, ..ROOMY }, [submit("a", 0.0, 5)]);
    let both = change([submit("b", 150.0, 5), submit("c", -150.0, 5)]);
    assert_eq!(round.apply(&both), Err(Limit::Conflicts(1).into()));
    assert_eq!(round.apply(&change([withdraw("b")])), no_request("b"));
    assert_eq!(round.entries(), 1);
    assert_eq!(round.apply(&change([submit("c", -150.0, 5)])), Ok(()));
}

#[test]
fn validating_an_amendment_leaves_the_old_request_standing() {
    let mut round = round_with(RoundLimits { max_conflicts: 0, ..ROOMY }, [submit("a", 0.0, 5)]);
    let moved_away = Change { validate_only: true, ..change([amend("a", 900.0, 5)]) };
    assert_eq!(round.apply(&moved_away), Ok(()));
    assert_eq!(round.apply(&change([submit("b", 50.0, 5)])), Err(Limit::Conflicts(0).into()));
    assert_eq!(round.apply(&change([submit("b", 900.0, 5)])), Ok(()));
}

#[test]
fn a_lowered_limit_stops_growth_but_not_a_step_back_toward_it() {
    let mut round = round_with(ROOMY, [submit("a", 0.0, 50), submit("b", 900.0, 50)]);
    let bidder = Bidder { max_requests: Some(1), max_total: Some(10.into()), ..alice() };
    let mut apply = |step| round.apply(&Change { bidder: bidder.clone(), ..change([step]) });
    assert_eq!(apply(submit("c", 1800.0, 0)), Err(Limit::OwnRequests(1).into()));
    assert_eq!(apply(amend("a", 0.0, 51)), Err(Limit::OwnTotal(10.into()).into()));
    assert_eq!(apply(amend("a", 0.0, 49)), Ok(()));
    assert_eq!(apply(withdraw("b")), Ok(()));
}

#[test]
fn a_full_round_takes_amendments_but_no_more_requests() {
    let cases = [
        (RoundLimits { max_requests: 1, ..ROOMY }, Limit::Requests(1, Mechanism::Auto)),
        (RoundLimits { max_placements: 1, ..ROOMY }, Limit::Placements(1)),
    ];
    for (limits, passed) in cases {
        let mut round = round_with(limits, [submit("a", 0.0, 5)]);
        assert_eq!(round.apply(&change([submit("b", 900.0, 5)])), Err(passed.into()));
        assert_eq!(round.apply(&change([amend("a", 900.0, 7)])), Ok(()));
    }
}

#[test]
fn an_unrelated_key_may_withdraw_a_request_but_not_amend_it() {
    let mut round = round_with(ROOMY, [submit("a", 0.0, 5)]);
    let mut apply = |step| round.apply(&Change { key_family: "other".into(), ..change([step]) });
    assert_eq!(apply(amend("a", 0.0, 6)), Err(Refusal::UnrelatedKey));
    assert_eq!(apply(withdraw("a")), Ok(()));
}

#[test]
fn an_idempotency_key_is_used_up_only_by_a_change_that_is_stored() {
    let mut round = StandingRequests::new(market(), ROOMY);
    let keyed = |step| Change { idempotency_key: Some("once".into()), ..change([step]) };
    assert_eq!(round.apply(&keyed(withdraw("a"))), no_request("a"));
    assert_eq!(round.rehearse(&keyed(submit("a", 0.0, 5))), Ok(()));
    assert_eq!(round.apply(&keyed(submit("a", 0.0, 5))), Ok(()));
    assert_eq!(round.apply(&keyed(submit("b", 0.0, 5))), Err(Refusal::IdempotencyKeyUsed));
}

#[test]
fn an_entry_that_another_replica_stored_counts_like_one_of_our_own() {
    let mut round = StandingRequests::new(market(), RoundLimits { max_conflicts: 0, ..ROOMY });
    let entry = Entry {
        sequence: 1,
        action: Action::Submit,
        party: Digest::default(),
        class: String::new(),
        id: "a".into(),
        request: Some(draft("a", 0.0, 5)),
        accepted_at: Time::UNIX_EPOCH,
        salt: Digest::default(),
    };
    round.replay(entry, "alice", "own", Some("once".into())).unwrap();
    assert_eq!(round.entries(), 1);
    assert_eq!(round.apply(&change([submit("b", 50.0, 5)])), Err(Limit::Conflicts(0).into()));
    let repeat = Change { idempotency_key: Some("once".into()), ..change([withdraw("a")]) };
    assert_eq!(round.apply(&repeat), Err(Refusal::IdempotencyKeyUsed));
}
