//! What even the holder of the signing key cannot put in the chain.

use clearband_record::{Digest, Signer, Trust};
use clearband_register::{Break, ChangeKind, Event, Holder, LeaseState, Replay};

use super::*;

fn replayed(changes: &[(ChangeKind, &RegisteredLease)]) -> Result<(), Break> {
    let (signer, mut replay) = (Signer::new(Digest::default()), Replay::default());
    for (&(kind, lease), position) in changes.iter().zip(1..) {
        let (previous, lease) = (replay.digests().last().copied(), lease.clone());
        let event = Event {
            position,
            previous,
            at: hour(-1),
            actor: "key".into(),
            kind,
            reason: String::new(),
            lease,
        };
        replay.apply(signer.sign(event), &Trust::AnyKey)?;
    }
    Ok(())
}

#[test]
fn an_event_may_change_only_what_its_kind_does() {
    use ChangeKind::{Bought, Moved, Revoked, Shortened, Transferred};
    let terms = terms(json!({}));
    let lease = bought(sale(&terms, "a", [0, 10], 10, &[]), 1);
    let longer = bought(sale(&terms, "a", [0, 11], 10, &[]), 1);
    let longer = RegisteredLease { cost: lease.cost, ..longer };
    let anothers = RegisteredLease { holder: Holder::Bidder("b".into()), ..lease.clone() };
    let revoked = RegisteredLease { state: LeaseState::Revoked, ..lease.clone() };

    assert_eq!(replayed(&[(Bought, &lease), (Transferred, &anothers)]), Ok(()));
    for second in
        [(Bought, &lease), (Moved, &anothers), (Shortened, &longer), (Transferred, &revoked)]
    {
        assert_eq!(
            replayed(&[(Bought, &lease), second]),
            Err(Break::Unfounded(2, lease.reference))
        );
    }
    assert_eq!(replayed(&[(Moved, &lease)]), Err(Break::Unfounded(1, lease.reference)));
    let revived = [(Bought, &lease), (Revoked, &revoked), (Moved, &lease)];
    assert_eq!(replayed(&revived), Err(Break::Unfounded(3, lease.reference)));
}
