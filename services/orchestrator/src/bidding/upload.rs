//! Reads a stream of requests, within each bidder's share of memory. The gate bounds its time.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use clearband_api::status::{invalid, over_limit};
use clearband_api::v1;
use clearband_market::Invalid;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::{Status, Streaming};

use super::call::{Call, Operation};

/// A package counts once for each part.
const MAX_REQUESTS: usize = 100_000;
/// For all of one bidder's uploads that are under way.
const MAX_BYTES: usize = 128 << 20;

/// Each bidder's room for uploads, in bytes.
#[derive(Default)]
pub(super) struct Uploads(Mutex<HashMap<String, Arc<Semaphore>>>);

impl Uploads {
    /// The whole upload, and the room that it takes until that is dropped.
    pub(super) async fn read(
        &self,
        bidder: &str,
        stream: Streaming<v1::UploadRequestsRequest>,
    ) -> Result<(Call, Vec<OwnedSemaphorePermit>), Status> {
        let room = {
            let mut rooms = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            rooms.retain(|_, room| Arc::strong_count(room) > 1);
            let new = || Arc::new(Semaphore::new(MAX_BYTES));
            Arc::clone(rooms.entry(bidder.to_owned()).or_insert_with(new))
        };
        gather(stream, room).await
    }
}

/// A dropped stream looks like one that ended, hence the stated total.
async fn gather(
    mut stream: Streaming<v1::UploadRequestsRequest>,
    room: Arc<Semaphore>,
) -> Result<(Call, Vec<OwnedSemaphorePermit>), Status> {
    let first = stream.message().await?;
    let first =
        first.ok_or_else(|| invalid(Invalid::new("market", "the stream has no message")))?;
    let v1::UploadRequestsRequest {
        market,
        round,
        total,
        requests,
        idempotency_key,
        validate_only,
        amendments,
    } = first;
    check_count(total as usize)?;
    let full =
        |_| over_limit(format!("your uploads under way have a limit of {} MiB", MAX_BYTES >> 20));
    let mut next = Some(requests);
    let mut requests = Vec::new();
    let mut taken = Vec::new();
    while requests.len() <= total as usize
        && let Some(some) = next
    {
        let bytes = some.iter().map(size).sum::<usize>().try_into().unwrap_or(u32::MAX);
        if bytes > 0 {
            taken.push(Arc::clone(&room).try_acquire_many_owned(bytes).map_err(full)?);
        }
        requests.extend(some);
        next = stream.message().await?.map(|message| message.requests);
    }
    if requests.len() != total as usize {
        let problem = format!("is {total}, but the stream held {}", requests.len());
        return Err(invalid(Invalid::new("total", problem)));
    }
    check_count(requests.iter().map(|request| request.all_parts().len()).sum())?;
    Ok((
        Call {
            market,
            round,
            idempotency_key,
            validate_only,
            operation: Operation::Upload(requests, amendments as usize),
        },
        taken,
    ))
}

fn check_count(requests: usize) -> Result<(), Status> {
    match requests {
        ..=MAX_REQUESTS => Ok(()),
        _ => Err(over_limit(format!("one upload has a limit of {MAX_REQUESTS} requests"))),
    }
}

/// Roughly the memory that a request holds.
fn size(request: &v1::Request) -> usize {
    fn of_fields(request: &v1::Request) -> usize {
        size_of_val(request)
            + size_of_val(&*request.channels)
            + request.parts.iter().map(of_fields).sum::<usize>()
    }
    of_fields(request) + prost::Message::encoded_len(request)
}
