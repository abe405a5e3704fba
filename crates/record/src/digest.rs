//! The one canonical encoding that everything is hashed in.

use std::fmt;

use clearband_market::Settings;
use clearband_mechanism::Plan;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest as _, Sha256};

/// 32 bytes, in hex: a SHA-256 hash, or a salt.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Digest(#[serde(with = "hex")] pub [u8; 32]);

impl Digest {
    /// The hash of `value`'s JSON form, kept apart from all other kinds of value by `domain`.
    pub fn of(domain: &str, value: &(impl Serialize + ?Sized)) -> Self {
        let value = serde_json::to_value(value).expect("record types have only string keys");
        let mut hasher = Sha256::new();
        encode(&Value::from(format!("clearband/1/{domain}")), &mut hasher);
        encode(&value, &mut hasher);
        Self(hasher.finalize().into())
    }

    /// Bytes from the operating system that nobody can guess.
    pub fn random() -> Self {
        let mut bytes = [0; 32];
        getrandom::fill(&mut bytes).expect("the operating system gives random bytes");
        Self(bytes)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl std::str::FromStr for Digest {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        hex::FromHex::from_hex(text.trim()).map(Self).map_err(|_| "expected 64 hex digits")
    }
}

/// A value that the record commits to.
pub trait Hashed: Serialize {
    /// Names the kind of value.
    const DOMAIN: &'static str;

    /// Its hash. It does not depend on spacing, key order or how a number was written.
    fn digest(&self) -> Digest {
        Digest::of(Self::DOMAIN, self)
    }
}

impl Hashed for Settings {
    const DOMAIN: &'static str = "settings";
}

impl Hashed for Plan {
    const DOMAIN: &'static str = "plan";
}

/// A tag byte and eight big-endian bytes, and then any content.
fn encode(value: &Value, hasher: &mut Sha256) {
    fn head(hasher: &mut Sha256, tag: u8, number: u64) {
        hasher.update([tag]);
        hasher.update(number.to_be_bytes());
    }
    fn text(hasher: &mut Sha256, text: &str) {
        head(hasher, b's', text.len() as u64);
        hasher.update(text);
    }
    match value {
        Value::Null => head(hasher, b'n', 0),
        Value::Bool(truth) => head(hasher, b'b', u64::from(*truth)),
        Value::Number(number) => match number.as_i64() {
            Some(whole) => head(hasher, b'i', whole as u64),
            // Adding zero turns -0.0 into 0.0, as some JSON tools do.
            None => head(hasher, b'f', (number.as_f64().unwrap_or(f64::NAN) + 0.0).to_bits()),
        },
        Value::String(string) => text(hasher, string),
        Value::Array(items) => {
            head(hasher, b'a', items.len() as u64);
            items.iter().for_each(|item| encode(item, hasher));
        }
        Value::Object(members) => {
            let mut members: Vec<_> = members.iter().collect();
            members.sort_unstable_by_key(|&(key, _)| key);
            head(hasher, b'o', members.len() as u64);
            for (key, member) in members {
                text(hasher, key);
                encode(member, hasher);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// The vector in docs/record.md. Stored signatures depend on it never changing.
    #[test]
    fn the_encoding_matches_its_published_vector() {
        let value = json!({"b": [1, -2, 0.5, true, null], "a": "é"});
        assert_eq!(
            Digest::of("example", &value).to_string(),
            "75ffbeffc30a933a6b7de1c6ce48724ec647d1aa2ab5cf35921b9c2e6bc396c9"
        );
    }
}
