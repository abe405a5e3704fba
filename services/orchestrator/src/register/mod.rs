//! `RegisterService`: the handlers. Each change gathers what its rule in `clearband_register` needs
//! to know, under the register's lock, and then signs and stores what the rule decides.

mod buy;
mod disturbed;
mod edit;
mod end;
mod import;
mod moving;
mod read;
mod transfer;

use std::sync::Arc;

use clearband_api::v1;
use clearband_api::v1::register_service_server::RegisterService;
use clearband_server::{Reply, paging, reply, split};
use clearband_store::register;
use clearband_views::Reader;
use tonic::Request;

pub(crate) use self::disturbed::disturbed;
use crate::Shared;
use crate::call::once;

pub(crate) struct Register(pub(crate) Arc<Shared>);

#[tonic::async_trait]
impl RegisterService for Register {
    async fn list_register(
        &self,
        request: Request<v1::ListRegisterRequest>,
    ) -> Reply<v1::ListRegisterResponse> {
        let (caller, request) = split(request)?;
        reply(read::list(&self.0, &caller, request).await?)
    }

    async fn get_lease(
        &self,
        request: Request<v1::GetLeaseRequest>,
    ) -> Reply<v1::GetLeaseResponse> {
        let (caller, request) = split(request)?;
        reply(read::get(&self.0, &caller, &request.reference).await?)
    }

    async fn check_lease(
        &self,
        request: Request<v1::CheckLeaseRequest>,
    ) -> Reply<v1::CheckLeaseResponse> {
        let (reader, request) = Reader::split(request);
        reply(read::check(&self.0, reader, &request.reference).await?)
    }

    async fn get_licence(
        &self,
        request: Request<v1::GetLicenceRequest>,
    ) -> Reply<v1::GetLicenceResponse> {
        let (caller, request) = split(request)?;
        reply(read::licence(&self.0, &caller, &request.reference).await?)
    }

    async fn buy_lease(
        &self,
        request: Request<v1::BuyLeaseRequest>,
    ) -> Reply<v1::BuyLeaseResponse> {
        once!(&self.0, request, buy::buy)
    }

    async fn return_lease(
        &self,
        request: Request<v1::ReturnLeaseRequest>,
    ) -> Reply<v1::ReturnLeaseResponse> {
        once!(&self.0, request, end::give_back)
    }

    async fn offer_transfer(
        &self,
        request: Request<v1::OfferTransferRequest>,
    ) -> Reply<v1::OfferTransferResponse> {
        once!(&self.0, request, transfer::offer)
    }

    async fn accept_transfer(
        &self,
        request: Request<v1::AcceptTransferRequest>,
    ) -> Reply<v1::AcceptTransferResponse> {
        once!(&self.0, request, transfer::accept)
    }

    async fn cancel_transfer(
        &self,
        request: Request<v1::CancelTransferRequest>,
    ) -> Reply<v1::CancelTransferResponse> {
        once!(&self.0, request, transfer::cancel)
    }

    async fn approve_transfer(
        &self,
        request: Request<v1::ApproveTransferRequest>,
    ) -> Reply<v1::ApproveTransferResponse> {
        once!(&self.0, request, transfer::approve)
    }

    async fn list_transfers(
        &self,
        request: Request<v1::ListTransfersRequest>,
    ) -> Reply<v1::ListTransfersResponse> {
        let (caller, request) = split(request)?;
        reply(transfer::list(&self.0, &caller, request).await?)
    }

    async fn revoke_lease(
        &self,
        request: Request<v1::RevokeLeaseRequest>,
    ) -> Reply<v1::RevokeLeaseResponse> {
        once!(&self.0, request, end::revoke)
    }

    async fn move_lease(
        &self,
        request: Request<v1::MoveLeaseRequest>,
    ) -> Reply<v1::MoveLeaseResponse> {
        once!(&self.0, request, moving::move_lease)
    }

    async fn import_leases(
        &self,
        request: Request<v1::ImportLeasesRequest>,
    ) -> Reply<v1::ImportLeasesResponse> {
        once!(&self.0, request, import::import)
    }

    async fn list_disturbed_leases(
        &self,
        request: Request<v1::ListDisturbedLeasesRequest>,
    ) -> Reply<v1::ListDisturbedLeasesResponse> {
        reply(disturbed::list(&self.0, &request.into_inner().market).await?)
    }

    async fn list_register_events(
        &self,
        request: Request<v1::ListRegisterEventsRequest>,
    ) -> Reply<v1::ListRegisterEventsResponse> {
        let request = request.into_inner();
        let page = paging::page(request.page_size, &request.page_token)?;
        let (documents, next_page_token) =
            paging::finish(&page, register::documents(&self.0.db, &page).await?);
        reply(v1::ListRegisterEventsResponse { documents, next_page_token })
    }
}
