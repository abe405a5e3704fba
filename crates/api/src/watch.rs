//! A market's events, across any number of disconnections.

use std::time::Duration;

use tonic::{Status, Streaming};

use crate::status::is_transient;
use crate::{Client, v1};

/// The response header in which a watch says which position it starts after.
pub const POSITION_HEADER: &str = "clearband-position";
const RECONNECT_AFTER: Duration = Duration::from_millis(500);

/// A watch that resumes from its last position.
pub struct Watch {
    client: Client,
    request: v1::WatchMarketRequest,
    stream: Option<Streaming<v1::WatchMarketResponse>>,
}

impl Client {
    /// Watches `market` from after a position, or from now.
    pub async fn watch(&self, market: &str, after: Option<u32>) -> Result<Watch, Status> {
        let mut watch = Watch {
            client: self.clone(),
            request: v1::WatchMarketRequest { market: market.into(), after },
            stream: None,
        };
        watch.connect().await?;
        Ok(watch)
    }
}

impl Watch {
    /// The next event. Dropping this future loses none.
    pub async fn next(&mut self) -> Result<v1::WatchMarketResponse, Status> {
        loop {
            let received = match &mut self.stream {
                Some(stream) => stream.message().await,
                None => match self.connect().await {
                    Ok(()) => continue,
                    Err(status) => Err(status),
                },
            };
            match received {
                Ok(Some(event)) => {
                    self.request.after = Some(event.position);
                    return Ok(event);
                }
                Err(status) if !is_transient(&status) => return Err(status),
                Ok(None) | Err(_) => self.stream = None,
            }
            tokio::time::sleep(RECONNECT_AFTER).await;
        }
    }

    async fn connect(&mut self) -> Result<(), Status> {
        let response = self.client.markets().watch_market(self.request.clone()).await?;
        let position = response
            .metadata()
            .get(POSITION_HEADER)
            .and_then(|value| value.to_str().ok()?.parse().ok());
        self.request.after = self.request.after.or(position);
        self.stream = Some(response.into_inner());
        Ok(())
    }
}
