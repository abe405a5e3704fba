//! What bidders owe for one round. Each sum reads all of a bidder's leases and never changes, so pages are kept.

use std::collections::HashMap;

use clearband_api::v1;
use clearband_register::accounts::PostingKind;
use clearband_server::{Recent, paging};
use clearband_store::accounts::{self, PostingFilter};
use clearband_store::invoices::{self, Owed, StoredCharge};
use clearband_store::keys::Caller;
use clearband_store::{Db, Page};
use clearband_views::postings::posting;
use clearband_views::rounds::find_published;
use clearband_views::{messages, own_bidder};
use tonic::Status;

/// A round's id, the one bidder asked about, and a page's size and token.
type Question = (i64, Option<String>, u32, String);

pub(super) struct Sums {
    db: Db,
    owed: Recent<Question, Vec<Owed>, 64>,
    charges: Recent<Question, Vec<StoredCharge>, 64>,
}

impl Sums {
    pub(super) fn new(db: Db) -> Self {
        Self { db, owed: Recent::default(), charges: Recent::default() }
    }

    pub(super) async fn invoices(
        &self,
        caller: &Caller,
        request: v1::ListInvoicesRequest,
    ) -> Result<v1::ListInvoicesResponse, Status> {
        let bidder = own_bidder(caller, &request.bidder)?;
        let page = paging::page(request.page_size, &request.page_token)?;
        let (round, published) = find_published(&self.db, &request.market, request.round).await?;
        let question = (round.id, bidder.map(str::to_owned), page.size, request.page_token);
        let found =
            self.owed.get_or(question, invoices::owed(&self.db, round.id, bidder, &page)).await?;
        let places = published.totals.revenue.scale();
        let bidders: Vec<_> = found.iter().map(|owed| owed.bidder.clone()).collect();
        let issued = PostingFilter {
            kind: Some(PostingKind::Invoice),
            round: Some((&request.market, request.round)),
            bidders: Some(&bidders),
            ..PostingFilter::default()
        };
        let (issued, now) =
            (accounts::list(&self.db, issued, &Page::ALL).await?, self.db.now().await?);
        let mut issued: HashMap<_, _> =
            issued.into_iter().map(|one| (one.posting.subject.bidder.clone(), one)).collect();
        let keyed = |Owed { bidder, total, credit, leases }: Owed| {
            let invoice = v1::Invoice {
                market: request.market.clone(),
                round: request.round,
                bidder: bidder.clone(),
                practice: round.practice,
                currency: published.totals.currency.clone(),
                total: messages::amount(total, places),
                credit: credit.map(|credit| messages::amount(credit, places)).unwrap_or_default(),
                leases: leases as u32,
                posting: issued.remove(&bidder).map(|one| posting(one, now)),
                issued_at: Some(published.publication.statement.published_at.into()),
            };
            (bidder, invoice)
        };
        let (invoices, next_page_token) = paging::finish(&page, found.into_iter().map(keyed));
        Ok(v1::ListInvoicesResponse { invoices, next_page_token })
    }

    pub(super) async fn charges(
        &self,
        caller: &Caller,
        request: v1::ListChargesRequest,
    ) -> Result<v1::ListChargesResponse, Status> {
        let bidder = own_bidder(caller, &request.bidder)?;
        let page = paging::page(request.page_size, &request.page_token)?;
        let (round, published) = find_published(&self.db, &request.market, request.round).await?;
        let question = (round.id, bidder.map(str::to_owned), page.size, request.page_token);
        let found = self
            .charges
            .get_or(question, invoices::charges(&self.db, round.id, bidder, &page))
            .await?;
        let keyed = |charge: StoredCharge| {
            let key = (charge.bidder.clone(), charge.component);
            (key, messages::charge(charge, published.totals.revenue.scale()))
        };
        let (charges, next_page_token) = paging::finish(&page, found.into_iter().map(keyed));
        Ok(v1::ListChargesResponse { charges, next_page_token })
    }
}
