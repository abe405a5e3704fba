//! The one canonical encoding that everything is hashed in.

use std::fmt;

use clearband_market::Settings;
use clearband_mechanism::Plan;
use rayon::prelude::*;
use ring::digest::{Context, SHA256};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::in_hex;

/// 32 bytes, in hex: a SHA-256 hash, or a salt.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Digest(#[serde(with = "in_hex")] pub [u8; 32]);

impl Digest {
    /// The hash of `value`'s JSON form, kept apart from all other kinds of value by `domain`.
    pub fn of(domain: &str, value: &(impl Serialize + ?Sized)) -> Self {
        let mut encoder = Encoder::new(domain);
        encoder.value(&json_form(value));
        encoder.finish()
    }

    /// The same for plain `bytes`. Nothing that is signed uses this.
    pub fn of_bytes(domain: &str, bytes: &[u8]) -> Self {
        Self::of(domain, &hex::encode(bytes))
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

pub(crate) fn json_form(value: &(impl Serialize + ?Sized)) -> Value {
    serde_json::to_value(value).expect("record types have only string keys")
}

/// Hashes each value as a tag byte and eight big-endian bytes, and then any content.
pub(crate) struct Encoder {
    hasher: Context,
    /// Most pieces are a few bytes long, and the hasher is quicker with many at once.
    unhashed: Vec<u8>,
}

impl Encoder {
    const BYTES_AT_ONCE: usize = 1024;

    pub(crate) fn new(domain: &str) -> Self {
        let unhashed = Vec::with_capacity(Self::BYTES_AT_ONCE);
        let mut encoder = Self { hasher: Context::new(&SHA256), unhashed };
        encoder.text(&format!("clearband/1/{domain}"));
        encoder
    }

    pub(crate) fn head(&mut self, tag: u8, number: u64) {
        if self.unhashed.len() >= Self::BYTES_AT_ONCE {
            self.hasher.update(&self.unhashed);
            self.unhashed.clear();
        }
        self.unhashed.push(tag);
        self.unhashed.extend(number.to_be_bytes());
    }

    pub(crate) fn text(&mut self, text: &str) {
        self.head(b's', text.len() as u64);
        self.unhashed.extend(text.as_bytes());
    }

    pub(crate) fn value(&mut self, value: &Value) {
        match value {
            Value::Null => self.head(b'n', 0),
            Value::Bool(truth) => self.head(b'b', u64::from(*truth)),
            Value::Number(number) => match number.as_i64() {
                Some(whole) => self.head(b'i', whole as u64),
                // Adding zero turns -0.0 into 0.0, as some JSON tools do.
                None => self.head(b'f', (number.as_f64().unwrap_or(f64::NAN) + 0.0).to_bits()),
            },
            Value::String(string) => self.text(string),
            Value::Array(items) => {
                self.head(b'a', items.len() as u64);
                items.iter().for_each(|item| self.value(item));
            }
            Value::Object(members) => {
                let mut members: Vec<_> = members.iter().collect();
                members.sort_unstable_by_key(|&(key, _)| key);
                self.head(b'o', members.len() as u64);
                for (key, member) in members {
                    self.text(key);
                    self.value(member);
                }
            }
        }
    }

    /// An array, without ever holding the JSON form of all its `items`.
    pub(crate) fn long_array(&mut self, items: &[impl Serialize + Sync]) {
        const ITEMS_AT_ONCE: usize = 4096;
        self.head(b'a', items.len() as u64);
        for some in items.chunks(ITEMS_AT_ONCE) {
            let forms: Vec<_> = some.par_iter().map(json_form).collect();
            forms.iter().for_each(|form| self.value(form));
        }
    }

    pub(crate) fn finish(mut self) -> Digest {
        self.hasher.update(&self.unhashed);
        Digest(self.hasher.finish().as_ref().try_into().expect("SHA-256 gives 32 bytes"))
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
