//! The signed commitment to all of a round's entries, as an RFC 6962 Merkle tree.

use clearband_market::{Interval, Invalid, Market, Settings, Time};
use ct_merkle::mem_backed_tree::MemoryBackedTree;
use ct_merkle::{InclusionProof, RootHash};
use serde::{Deserialize, Serialize};
use sha2::Sha256;

use crate::{Digest, Flaw, Hashed, Signed, Trust};

/// Fixes a round's input before anyone but its owner has seen a bid.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Seal {
    /// The market's name.
    pub market: String,
    /// The round's number.
    pub round: u32,
    /// The round is not binding.
    pub practice: bool,
    /// When its leases run. It takes the place of any window in the settings.
    pub window: Interval,
    /// When bidding opened.
    pub opens_at: Time,
    /// When bidding closed.
    pub closes_at: Time,
    /// The digest of the settings.
    pub settings: Digest,
    /// How many entries there are.
    pub entries: u32,
    /// The root of the tree of their digests.
    pub root: Digest,
}

impl Hashed for Seal {
    const DOMAIN: &'static str = "seal";
}

impl Seal {
    /// The market of this round, from its `settings`.
    pub fn market(&self, settings: &Settings) -> Result<Market, Invalid> {
        Market::new(Settings { window: Some(self.window), ..settings.clone() })
    }
}

/// The tree over entries' digests, in order of sequence. Once it is built, each proof is cheap.
pub struct Tree(MemoryBackedTree<Sha256, [u8; 32]>);

impl Tree {
    /// Builds it.
    pub fn new(leaves: &[Digest]) -> Self {
        let mut tree = MemoryBackedTree::new();
        leaves.iter().for_each(|leaf| tree.push(leaf.0));
        Self(tree)
    }

    /// The proof for entry `sequence`, if there is such a one.
    pub fn prove(&self, seal: Signed<Seal>, sequence: u32) -> Option<Proof> {
        let index = u64::from(sequence).checked_sub(1).filter(|&index| index < self.0.len())?;
        let proof = self.0.prove_inclusion(index as usize);
        Some(Proof {
            seal,
            path: proof.as_bytes().as_chunks().0.iter().copied().map(Digest).collect(),
        })
    }
}

/// The root of the [`Tree`] over `leaves`.
pub fn merkle_root(leaves: &[Digest]) -> Digest {
    Digest((*Tree::new(leaves).0.root().as_bytes()).into())
}

/// Shows that a seal covers one entry, and nothing about any other.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Proof {
    /// The seal.
    pub seal: Signed<Seal>,
    /// The hashes beside the way from the leaf to the root.
    pub path: Vec<Digest>,
}

impl Proof {
    /// The proof for entry `sequence`, if there is such a one among `leaves`.
    pub fn new(seal: Signed<Seal>, leaves: &[Digest], sequence: u32) -> Option<Self> {
        Tree::new(leaves).prove(seal, sequence)
    }

    pub(crate) fn verify(&self, leaf: Digest, sequence: u32, trust: &Trust) -> Result<(), Flaw> {
        let Signed { statement: seal, signature } = &self.seal;
        trust.check(|| "the seal".into(), seal, signature)?;
        let path = InclusionProof::<Sha256>::from_bytes(
            self.path.iter().flat_map(|hash| hash.0).collect(),
        );
        let root = RootHash::<Sha256>::new(seal.root.0.into(), seal.entries.into());
        let holds = (1..=seal.entries).contains(&sequence)
            && root.verify_inclusion(&leaf.0, u64::from(sequence) - 1, &path).is_ok();
        if holds { Ok(()) } else { Err(Flaw::NotCounted(sequence)) }
    }
}
