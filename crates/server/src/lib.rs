//! What the services share: listening, access control, paging, readiness and telemetry.

mod access;
mod callers;
mod connections;
mod database;
mod expiry;
mod gate;
mod grpc;
mod listen;
mod ops;
pub mod paging;
mod readiness;
mod recent;
mod serve;
pub mod telemetry;
mod turns;
mod web;

pub use access::{Access, access};
pub use callers::{Callers, split};
pub use connections::{subscriber, subscriber_of};
pub use database::DatabaseFlags;
pub use expiry::report_expiry;
pub use gate::{Gate, MAX_BIDDING_BYTES, MAX_SETTINGS_BYTES, Rates};
pub use grpc::Grpc;
pub use listen::ListenFlags;
pub use recent::Recent;
pub use serve::{Addresses, DRAIN, Service, shutdown_signal};
pub use turns::Turns;
pub use web::{Peer, Web};

/// What a gRPC handler returns.
pub type Reply<T> = Result<tonic::Response<T>, tonic::Status>;

/// A successful [`Reply`].
pub fn reply<T>(message: T) -> Reply<T> {
    Ok(tonic::Response::new(message))
}

/// The body of a streaming response.
pub type Stream<T> = futures::stream::BoxStream<'static, Result<T, tonic::Status>>;

/// Runs work that would hold up other calls on a thread of its own, within the current span.
pub async fn compute<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, tonic::Status> {
    let span = tracing::Span::current();
    let result = tokio::task::spawn_blocking(move || span.in_scope(work)).await;
    result.map_err(|_| tonic::Status::internal("the server failed at this call"))
}
