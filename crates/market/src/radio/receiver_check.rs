//! The check that winners leave every receiver under its limit. It shares no sums with the closures.

use std::collections::BTreeMap;

use crate::{Interval, Receiver, Round, Time, Verdict};

/// More than the rounding error of a sum, and less than a hundred-thousandth of a dB.
const TOLERANCE: f64 = 1e-6;

/// The first receiver that is over its limit at a moment when it hears a lease in `verdicts`.
pub(crate) fn overloaded_receiver<'a>(
    round: &'a Round,
    verdicts: &[Verdict],
) -> Option<&'a Receiver> {
    let model = round.market().radio.as_ref()?;
    let mut changes = BTreeMap::<(usize, usize), Vec<Change>>::new();
    for (request, verdict) in round.requests().iter().zip(verdicts) {
        let Some(whole) = verdict.lease() else { continue };
        for heard in model.hearings(request) {
            let (listener, lease) = (&model.listeners[heard.receiver], heard.part.lease(whole));
            let Some(during) = listener.scope.during(lease.interval) else { continue };
            for channel in lease.channels().filter(|&channel| listener.channels.contains(channel)) {
                let steps = changes.entry((heard.receiver, channel)).or_default();
                steps.extend(Change::on_and_off(during, heard.share(), 1));
            }
        }
    }
    for one in round.standing().iter().flat_map(|standing| round.market().background(standing)) {
        for channel in one.channels.iter() {
            // A level far over the limit would leave its rounding error in the sum after it ends.
            let steps = Change::on_and_off(one.during, one.level.min(2.0), 0);
            changes.entry((one.receiver, channel)).and_modify(|all| all.extend(steps));
        }
    }
    let if_over =
        |((receiver, _), mut steps): (_, Vec<_>)| is_ever_over(&mut steps).then_some(receiver);
    let receiver: usize = changes.into_iter().find_map(if_over)?;
    Some(&model.terms.receivers[receiver])
}

/// A lease comes on the air at one receiver and channel, or goes off it.
struct Change {
    at: Time,
    /// As a part of the limit.
    level: f64,
    /// In the number of winners on the air.
    winners: i32,
}

impl Change {
    fn on_and_off(during: Interval, level: f64, winners: i32) -> [Self; 2] {
        [
            Self { at: during.start(), level, winners },
            Self { at: during.end(), level: -level, winners: -winners },
        ]
    }
}

fn is_ever_over(steps: &mut [Change]) -> bool {
    steps.sort_unstable_by(|a, b| a.at.cmp(&b.at).then(a.level.total_cmp(&b.level)));
    let (mut sum, mut winners) = (0.0, 0);
    steps.chunk_by(|a, b| a.at == b.at).any(|at_once| {
        for change in at_once {
            sum += change.level;
            winners += change.winners;
        }
        winners > 0 && sum > 1.0 + TOLERANCE
    })
}
