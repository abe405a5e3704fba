//! A call's body, which is stopped at the first message that is too large or too slow.
//!
//! gRPC puts five bytes before each message: a flag, and its length. So a message is judged, and its
//! room taken, before any of it is kept.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use axum::body::{Body, Bytes};
use clearband_api::status::over_limit;
use http_body::Frame;
use tokio::time::{Instant, Sleep, sleep_until};
use tonic::Status;

use super::budget::Ticket;
use super::size::Size;

const PREFIX_BYTES: usize = 5;
/// So much is counted as part of the call itself.
const FREE_BYTES: u32 = 4096;

pub(super) struct Metered {
    body: Body,
    size: Size,
    ticket: Arc<Ticket>,
    free_bytes: u32,
    /// What has come of the next message's prefix.
    prefix: Vec<u8>,
    /// What is still to come of the present message.
    unread: usize,
    began: Instant,
    /// Set only once the caller keeps us waiting.
    deadline: Option<Pin<Box<Sleep>>>,
}

impl Metered {
    pub(super) fn new(body: Body, size: Size, ticket: Arc<Ticket>) -> Self {
        let (prefix, began) = (Vec::new(), Instant::now());
        Self {
            body,
            size,
            ticket,
            free_bytes: FREE_BYTES,
            prefix,
            unread: 0,
            began,
            deadline: None,
        }
    }

    fn follow(&mut self, mut data: &[u8]) -> Result<(), Status> {
        while !data.is_empty() {
            let in_message = self.unread.min(data.len());
            let in_prefix = (PREFIX_BYTES - self.prefix.len()).min(data.len() - in_message);
            self.unread -= in_message;
            self.prefix.extend(&data[in_message..][..in_prefix]);
            data = &data[in_message + in_prefix..];
            if let [_, a, b, c, d] = self.prefix[..] {
                self.prefix.clear();
                self.announce(u32::from_be_bytes([a, b, c, d]))?;
            }
        }
        Ok(())
    }

    fn announce(&mut self, bytes: u32) -> Result<(), Status> {
        self.unread = bytes as usize;
        if self.unread > self.size.message_bytes {
            let most = self.size.message_bytes >> 10;
            return Err(over_limit(format!(
                "a message of {bytes} bytes is over this call's limit of {most} KiB"
            )));
        }
        let charged = bytes.saturating_sub(self.free_bytes);
        self.free_bytes = self.free_bytes.saturating_sub(bytes);
        if charged == 0 { Ok(()) } else { self.ticket.grow(charged) }
    }

    fn poll_deadline(&mut self, context: &mut Context<'_>) -> Poll<Status> {
        let (began, arrival) = (self.began, self.size.arrival);
        ready!(
            self.deadline
                .get_or_insert_with(|| Box::pin(sleep_until(began + arrival)))
                .as_mut()
                .poll(context)
        );
        let most = arrival.as_secs();
        Poll::Ready(Status::deadline_exceeded(format!(
            "this call's messages must arrive within {most} s"
        )))
    }
}

impl http_body::Body for Metered {
    type Data = Bytes;
    type Error = axum::BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Self::Error>>> {
        let frame = match Pin::new(&mut self.body).poll_frame(context) {
            Poll::Pending => return self.poll_deadline(context).map(|late| Some(Err(late.into()))),
            Poll::Ready(None) => return Poll::Ready(None),
            Poll::Ready(Some(frame)) => frame?,
        };
        frame.data_ref().map(|data| self.follow(data)).transpose()?;
        Poll::Ready(Some(Ok(frame)))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }
}

#[cfg(test)]
mod tests {
    use super::super::budget::{Budget, Payer};
    use super::*;

    #[tokio::test]
    async fn a_large_message_is_found_wherever_the_stream_is_cut() {
        let small = [&[0, 0, 0, 0, 3][..], &[255; 3], &[0; 5]].concat();
        let stream = [&small[..], &[0, 0, 1, 0, 1]].concat();
        for length in 1..=stream.len() {
            let ticket = Budget::default().admit(Payer::Public, 0).await.unwrap();
            let mut metered =
                Metered::new(Body::empty(), Size::of("GetMarket", false), ticket.into());
            let refused_at = stream.chunks(length).position(|chunk| metered.follow(chunk).is_err());
            assert_eq!(refused_at, Some((stream.len() - 1) / length));
        }
    }
}
