//! A market's events as a stream that can be resumed.

use std::sync::Arc;
use std::time::Duration;

use clearband_api::convert::Named;
use clearband_api::{POSITION_HEADER, v1};
use clearband_record::Digest;
use clearband_server::{Callers, Reply, Stream};
use clearband_store::events::{self, Event};
use futures::{StreamExt, TryStreamExt};
use tokio::sync::watch;
use tonic::Status;

use super::Markets;
use crate::Shared;

/// How soon a watcher looks again with no hint, in case one was lost.
const POLL: Duration = Duration::from_secs(2);

struct Watcher {
    shared: Arc<Shared>,
    callers: Callers,
    credential: Digest,
    hints: watch::Receiver<()>,
    market: String,
    position: u32,
}

impl Markets {
    /// Passes Postgres's notifications on to watchers, for ever.
    pub(crate) fn relay_hints(&self) -> impl Future<Output = ()> + use<> {
        let (db, hints) = (self.shared.db.clone(), self.hints.clone());
        async move {
            loop {
                let Err(error) = events::listen(&db, || hints.send_replace(())).await;
                tracing::warn!(%error, "lost the database's notifications");
                tokio::time::sleep(POLL).await;
            }
        }
    }

    pub(super) async fn watch(
        &self,
        credential: Digest,
        request: v1::WatchMarketRequest,
    ) -> Reply<Stream<v1::WatchMarketResponse>> {
        let (shared, callers, hints) =
            (Arc::clone(&self.shared), self.callers.clone(), self.hints.subscribe());
        let position = match request.after {
            Some(position) => position,
            None => events::latest(&shared.db, &request.market).await?,
        };
        let watcher =
            Watcher { shared, callers, credential, hints, market: request.market, position };
        let batches = futures::stream::try_unfold(watcher, async |mut watcher| {
            let events = watcher.next().await?;
            Ok::<_, Status>(Some((
                futures::stream::iter(events).map(|event| Ok(wire(event))),
                watcher,
            )))
        });
        let mut response = tonic::Response::new(batches.try_flatten().boxed());
        response.metadata_mut().insert(POSITION_HEADER, position.into());
        Ok(response)
    }
}

impl Watcher {
    /// Waits for at least one event. A key that is revoked meanwhile ends the stream.
    async fn next(&mut self) -> Result<Vec<Event>, Status> {
        loop {
            self.callers.find(self.credential).await?;
            let events = events::after(&self.shared.db, &self.market, self.position).await?;
            if let Some(last) = events.last() {
                self.position = last.position as u32;
                return Ok(events);
            }
            let hinted = tokio::time::timeout(POLL, self.hints.changed());
            if self.shared.stop.run_until_cancelled(hinted).await.is_none() {
                return Err(Status::unavailable(
                    "this replica is stopping; watch again from your last position",
                ));
            }
        }
    }
}

fn wire(Event { position, round, state, practice, at }: Event) -> v1::WatchMarketResponse {
    v1::WatchMarketResponse {
        position: position as u32,
        round: round as u32,
        state: v1::RoundState::value(state),
        practice,
        at: Some(at.into()),
    }
}
