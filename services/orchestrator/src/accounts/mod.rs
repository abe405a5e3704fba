//! `AccountService`: the handlers.

mod issue;
mod payment;
mod terms;

use std::sync::Arc;

use clearband_api::convert::given;
use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_api::v1::account_service_server::AccountService;
use clearband_market::Invalid;
use clearband_register::accounts::Number;
use clearband_server::{Reply, paging, reply, split};
use clearband_store::accounts::{self, Balance, PostingFilter};
use clearband_views::postings::posting;
use clearband_views::{leases, own_bidder};
use tonic::{Request, Status};

pub(crate) use self::issue::{bill_change, invoice_earlier_rounds, invoice_round, keep_invoicing};
use crate::Shared;
use crate::call::once;

pub(crate) struct Accounts(pub(crate) Arc<Shared>);

fn number(field: &str, text: &str) -> Result<Number, Status> {
    text.parse().map_err(|problem| invalid(Invalid::new(field, problem)))
}

#[tonic::async_trait]
impl AccountService for Accounts {
    async fn get_billing_terms(
        &self,
        _: Request<v1::GetBillingTermsRequest>,
    ) -> Reply<v1::GetBillingTermsResponse> {
        reply(terms::get(&self.0.db).await?)
    }

    async fn set_billing_terms(
        &self,
        request: Request<v1::SetBillingTermsRequest>,
    ) -> Reply<v1::SetBillingTermsResponse> {
        once!(&self.0, request, terms::set)
    }

    async fn get_customer(
        &self,
        request: Request<v1::GetCustomerRequest>,
    ) -> Reply<v1::GetCustomerResponse> {
        let (caller, request) = split(request)?;
        reply(terms::get_customer(&self.0.db, &caller, &request.bidder).await?)
    }

    async fn set_customer(
        &self,
        request: Request<v1::SetCustomerRequest>,
    ) -> Reply<v1::SetCustomerResponse> {
        once!(&self.0, request, terms::set_customer)
    }

    async fn list_postings(
        &self,
        request: Request<v1::ListPostingsRequest>,
    ) -> Reply<v1::ListPostingsResponse> {
        let (db, (caller, request)) = (&self.0.db, split(request)?);
        let page = paging::page(request.page_size, &request.page_token)?;
        let bidder = own_bidder(&caller, &request.bidder)?.map(|bidder| [bidder.to_owned()]);
        let filter = PostingFilter {
            number: given(&request.number).map(|text| number("number", text)).transpose()?,
            against: given(&request.against).map(|text| number("against", text)).transpose()?,
            lease: given(&request.reference).map(leases::reference).transpose()?,
            bidders: bidder.as_ref().map(|only| &only[..]),
            currency: request.currency.as_deref(),
            unpaid_only: request.unpaid_only,
            newest_first: request.newest_first,
            ..PostingFilter::default()
        };
        let (found, now) = (accounts::list(db, filter, &page).await?, db.now().await?);
        let (postings, next_page_token) =
            paging::finish(&page, found.into_iter().map(|one| (one.id, posting(one, now))));
        reply(v1::ListPostingsResponse { postings, next_page_token })
    }

    async fn list_balances(
        &self,
        request: Request<v1::ListBalancesRequest>,
    ) -> Reply<v1::ListBalancesResponse> {
        let (caller, request) = split(request)?;
        let page = paging::page(request.page_size, &request.page_token)?;
        let found =
            accounts::balances(&self.0.db, own_bidder(&caller, &request.bidder)?, &page).await?;
        let keyed = |Balance { bidder, currency, balance, is_overdue }| {
            (
                (bidder.clone(), currency.clone()),
                v1::Balance { bidder, currency, balance, overdue: is_overdue },
            )
        };
        let (balances, next_page_token) = paging::finish(&page, found.into_iter().map(keyed));
        reply(v1::ListBalancesResponse { balances, next_page_token })
    }

    async fn record_payment(
        &self,
        request: Request<v1::RecordPaymentRequest>,
    ) -> Reply<v1::RecordPaymentResponse> {
        once!(&self.0, request, payment::record)
    }
}
