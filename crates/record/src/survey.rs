//! What is signed of a radio round's survey, and how it is held against the terrain.

use clearband_market::{Clash, Exposure, PartId, Round, Survey, quoted};

use crate::digest::{Digest, Encoder, Hashed};

impl Hashed for Survey {
    const DOMAIN: &'static str = "survey";

    /// The usual digest, without ever holding the JSON form of all the paths.
    fn digest(&self) -> Digest {
        let (Self { clashes, closures, exposures }, mut encoder) =
            (self, Encoder::new(Self::DOMAIN));
        encoder.head(b'o', 3);
        encoder.text("clashes");
        encoder.long_array(clashes);
        encoder.text("closures");
        encoder.long_array(closures);
        encoder.text("exposures");
        encoder.long_array(exposures);
        encoder.finish()
    }
}

/// The first way in which the `recorded` survey of `round` is not the `computed` one, as a clause.
pub(crate) fn first_difference(
    round: &Round,
    recorded: &Survey,
    computed: &Survey,
) -> Option<String> {
    let name = |part: PartId| quoted(round.requests()[part.position()].id());
    let ends = |clash: &Clash| (clash.a, clash.b);
    let missing_from = |survey: &Survey, clash: &Clash| {
        survey.clashes.binary_search_by_key(&ends(clash), ends).is_err()
    };
    if let Some(clash) = computed.clashes.iter().find(|clash| missing_from(recorded, clash)) {
        return Some(format!(
            "it leaves out the clash of requests {} and {}",
            name(clash.a),
            name(clash.b)
        ));
    }
    if let Some(clash) = recorded.clashes.iter().find(|clash| missing_from(computed, clash)) {
        return Some(format!(
            "it says that requests {} and {} clash, and they do not",
            name(clash.a),
            name(clash.b)
        ));
    }
    let losses = |from: String, to: String, recorded_db: f64, computed_db: f64| {
        format!(
            "it says that the path from request {from} to {to} loses {recorded_db} dB, and it loses {computed_db} dB"
        )
    };
    let of_clash = |(recorded, computed): (&Clash, &Clash)| {
        (recorded != computed)
            .then(|| losses(name(computed.a), name(computed.b), recorded.loss_db, computed.loss_db))
    };
    let of_exposure = |(recorded, computed): (&Exposure, &Exposure)| {
        let receiver = || quoted(&round.market().receivers()[computed.receiver as usize].name);
        (recorded != computed)
            .then(|| losses(name(computed.part), receiver(), recorded.loss_db, computed.loss_db))
    };
    (recorded.clashes.iter().zip(&computed.clashes).find_map(of_clash))
        .or_else(|| recorded.exposures.iter().zip(&computed.exposures).find_map(of_exposure))
        .or_else(|| {
            (recorded != computed)
                .then(|| "its closures are not those that its paths call for".into())
        })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_surveys_digest_is_that_of_its_json() {
        let json = json!({
            "clashes": [{"a": [0, 0], "b": [1, 2], "loss_db": 101.5}],
            "exposures": [{"part": [1, 0], "receiver": 3, "loss_db": 140.25}],
            "closures": [{"request": 1, "receiver": 3, "channel": 4}],
        });
        let survey: Survey = serde_json::from_value(json.clone()).unwrap();
        assert_eq!(survey.digest(), Digest::of("survey", &json));
    }
}
