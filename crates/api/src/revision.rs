//! What a file of requests would change of those that stand.

use std::collections::HashMap;

use clearband_market::{Draft, Request};
use tonic::Status;

use crate::{Client, list, v1};

/// The rows of a file, each after its number, as one upload is to send them.
pub struct Revision {
    /// The amendments first, and then the new requests. Rows that change nothing are left out.
    pub rows: Vec<(usize, Request)>,
    /// What each amendment replaces, in the same order.
    pub replaced: Vec<v1::Request>,
    /// How many rows say just what stands.
    pub unchanged: usize,
}

impl Revision {
    /// Takes every row for a new request.
    pub fn all_new(rows: Vec<(usize, Request)>) -> Self {
        Self { rows, replaced: Vec::new(), unchanged: 0 }
    }

    /// The message that sends it, but for its idempotency key.
    pub fn upload(&self, market: &str, round: u32) -> v1::UploadRequestsRequest {
        v1::UploadRequestsRequest {
            market: market.into(),
            round,
            requests: self.rows.iter().map(|(_, request)| request.draft().into()).collect(),
            amendments: self.replaced.len() as u32,
            ..Default::default()
        }
    }
}

impl Client {
    /// All of the caller's requests that stand in a round.
    pub async fn standing_requests(
        &self,
        market: &str,
        round: u32,
    ) -> Result<Vec<v1::Request>, Status> {
        let request =
            v1::ListRequestsRequest { market: market.into(), round, ..Default::default() };
        list!(self.bidding(), list_requests, requests, usize::MAX, request)
    }

    /// Holds `rows` against those. A row with the id of one that stands amends it.
    pub async fn revise(
        &self,
        market: &str,
        round: u32,
        rows: Vec<(usize, Request)>,
    ) -> Result<Revision, Status> {
        let standing = self.standing_requests(market, round).await?.into_iter();
        let mut standing: HashMap<_, _> =
            standing.map(|request| (request.id.clone(), request)).collect();
        let (mut revision, mut new) = (Revision::all_new(Vec::new()), Vec::new());
        for row in rows {
            let says_the_same = |old: &v1::Request| {
                Draft::try_from(old.clone()).is_ok_and(|old| old.says_the_same_as(row.1.draft()))
            };
            match standing.remove(row.1.id()) {
                None => new.push(row),
                Some(old) if says_the_same(&old) => revision.unchanged += 1,
                Some(old) => {
                    revision.rows.push(row);
                    revision.replaced.push(old);
                }
            }
        }
        revision.rows.extend(new);
        Ok(revision)
    }
}
