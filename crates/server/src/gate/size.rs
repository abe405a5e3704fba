//! How large and how slow each call may be.

use std::time::Duration;

use clearband_api::MESSAGE_BUDGET_BYTES;

/// The largest message that carries settings, with their areas and conflicts.
pub const MAX_SETTINGS_BYTES: usize = 64 << 20;
/// The largest that carries requests, or a chunk of terrain.
pub const MAX_BIDDING_BYTES: usize = 4 << 20;
/// The largest of any other.
const MAX_PLAIN_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
pub(super) struct Size {
    /// Of any one message from the caller.
    pub(super) message_bytes: usize,
    /// For all of its messages to arrive.
    pub(super) arrival: Duration,
    /// What an answer may hold while the caller is slow to read it, if that is much.
    pub(super) answer_bytes: usize,
}

impl Size {
    /// A stranger is given no room for what only a member can do.
    pub(super) fn of(method: &str, is_member: bool) -> Self {
        let (message_bytes, arrival_s) = match method {
            "CreateMarket" | "UpdateMarket" | "ImportLeases" if is_member => {
                (MAX_SETTINGS_BYTES, 300)
            }
            "UploadRequests" | "UploadTerrain" if is_member => (MAX_BIDDING_BYTES, 300),
            "SubmitRequest" | "AmendRequest" | "BuyLease" if is_member => (MAX_BIDDING_BYTES, 60),
            // Tools keep this stream open between their questions.
            "ServerReflectionInfo" => (MAX_PLAIN_BYTES, 60),
            _ => (MAX_PLAIN_BYTES, 10),
        };
        let has_long_answer =
            ["List", "Search", "Stream", "Export", "Explain", "GetAvailability", "GetRelief"]
                .iter()
                .any(|verb| method.starts_with(verb));
        Self {
            message_bytes,
            arrival: Duration::from_secs(arrival_s),
            answer_bytes: if has_long_answer { MESSAGE_BUDGET_BYTES } else { 0 },
        }
    }
}
