//! What one call wants to do to a bidder's requests, once the market has admitted them.

use clearband_market::Request;
use clearband_record::Action;
use clearband_store::bidders::Bidder;

/// One action, on a request that the market has admitted.
pub(crate) struct Step {
    pub(crate) action: Action,
    pub(crate) id: String,
    /// Where the request is in its call's message, for errors.
    pub(crate) path: String,
    /// `None` for a withdrawal.
    pub(crate) request: Option<Request>,
}

impl Step {
    pub(crate) fn withdrawal(id: String) -> Self {
        Self { action: Action::Withdraw, id, path: String::new(), request: None }
    }
}

/// What one call wants stored: all of it or none.
pub(crate) struct Change {
    pub(crate) bidder: Bidder,
    pub(crate) key_family: String,
    pub(crate) idempotency_key: Option<String>,
    pub(crate) validate_only: bool,
    pub(crate) steps: Vec<Step>,
}

impl Change {
    /// Roughly the work of judging it, in plain requests.
    pub(crate) fn effort(&self) -> usize {
        let of_request =
            |request: &Request| request.parts().len() + request.draft().vertices() / 10;
        self.steps.iter().map(|step| step.request.as_ref().map_or(1, of_request)).sum()
    }
}
