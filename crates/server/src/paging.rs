//! Pages that resume from the key of their last item, so each costs the same however deep it is.

use clearband_api::MESSAGE_BUDGET_BYTES;
use clearband_api::status::invalid;
use clearband_market::Invalid;
use clearband_store::Page;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tonic::Status;

const DEFAULT_SIZE: u32 = 100;
const MAX_SIZE: u32 = 1000;

/// The page that a request's `page_size` and `page_token` ask for.
pub fn page<K: DeserializeOwned>(size: u32, token: &str) -> Result<Page<K>, Status> {
    let key = |token: &str| {
        let key = hex::decode(token).ok().and_then(|json| serde_json::from_slice(&json).ok());
        key.ok_or_else(|| invalid(Invalid::new("page_token", "is not one that this list gave")))
    };
    let size = if size == 0 { DEFAULT_SIZE } else { size.min(MAX_SIZE) };
    Ok(Page { after: (!token.is_empty()).then(|| key(token)).transpose()?, size })
}

/// The messages of a page, and the next page's token. `rows` are keyed, and one more than the page
/// holds if more follow. A page ends early rather than grow past what a default client accepts.
pub fn finish<K: Serialize, M: prost::Message>(
    page: &Page<K>,
    rows: impl IntoIterator<Item = (K, M)>,
) -> (Vec<M>, String) {
    let (mut messages, mut bytes, mut last) = (Vec::new(), 0, None);
    for (key, message) in rows {
        if messages.len() == page.size as usize || bytes > MESSAGE_BUDGET_BYTES {
            return (messages, hex::encode(serde_json::to_vec(&last).unwrap_or_default()));
        }
        bytes += message.encoded_len();
        messages.push(message);
        last = Some(key);
    }
    (messages, String::new())
}
