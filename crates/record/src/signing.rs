//! Ed25519 signatures over digests.

use ed25519_dalek::{Signer as _, SigningKey, VerifyingKey};
use serde::{Deserialize, Serialize};

use crate::{Digest, Flaw, Hashed, in_hex};

/// An Ed25519 public key.
pub type PublicKey = Digest;

/// A signature, with the key that made it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Signature {
    /// Who signed.
    pub public_key: PublicKey,
    /// The signature of the statement's 32-byte digest.
    #[serde(with = "in_hex")]
    pub bytes: [u8; 64],
}

/// A statement with its signature.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Signed<T> {
    /// What was said.
    pub statement: T,
    /// Who said it.
    pub signature: Signature,
}

/// The orchestrator's private key.
pub struct Signer(SigningKey);

impl Signer {
    /// The key that grows from a secret `seed`.
    pub fn new(seed: Digest) -> Self {
        Self(SigningKey::from_bytes(&seed.0))
    }

    /// Its public half.
    pub fn public_key(&self) -> PublicKey {
        Digest(self.0.verifying_key().to_bytes())
    }

    /// Signs `statement`.
    pub fn sign<T: Hashed>(&self, statement: T) -> Signed<T> {
        let bytes = self.0.sign(&statement.digest().0).to_bytes();
        Signed { statement, signature: Signature { public_key: self.public_key(), bytes } }
    }
}

/// Whose signatures count.
#[derive(Debug, Clone)]
pub enum Trust {
    /// Anyone's. This shows that a file is consistent, but not who made it.
    AnyKey,
    /// Only those of these keys.
    Only(Vec<PublicKey>),
}

impl Trust {
    /// Checks that a trusted key signed `statement`, which is called `what` in any complaint.
    pub fn check(
        &self,
        what: impl Fn() -> String,
        statement: &impl Hashed,
        signature: &Signature,
    ) -> Result<(), Flaw> {
        if matches!(self, Self::Only(keys) if !keys.contains(&signature.public_key)) {
            return Err(Flaw::UntrustedKey(what(), signature.public_key));
        }
        let bytes = ed25519_dalek::Signature::from_bytes(&signature.bytes);
        let key = VerifyingKey::from_bytes(&signature.public_key.0);
        key.and_then(|key| key.verify_strict(&statement.digest().0, &bytes))
            .map_err(|_| Flaw::Signature(what()))
    }
}
