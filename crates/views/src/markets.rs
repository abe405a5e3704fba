//! Stored settings as checked markets. Settings never change under their digest, so these are kept.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use clearband_market::propagation::Terrain;
use clearband_market::{Market, Settings};
use clearband_record::Digest;
use clearband_register::Terms;
use clearband_server::{Recent, compute};
use clearband_store::{Db, Error, markets};

use crate::terrain::Terrains;

/// Checking a market's polygons takes far longer than a question about them.
const MARKETS_KEPT: usize = 16;
const DAMAGED: Error = Error::Damaged("settings");

/// The summary of each version of every market's settings, by its digest.
pub type Summaries = Arc<BTreeMap<Digest, Arc<Settings>>>;

/// The markets last asked about.
pub struct Markets {
    pub(crate) db: Db,
    checked: Recent<Digest, Arc<Market>, MARKETS_KEPT>,
    terrains: Terrains,
    summaries: Mutex<Summaries>,
}

impl Markets {
    /// With nothing kept yet.
    pub fn new(db: Db) -> Self {
        Self {
            db,
            checked: Recent::default(),
            terrains: Terrains::default(),
            summaries: Mutex::default(),
        }
    }

    /// The market with these settings, but no window.
    pub async fn get(&self, digest: Digest) -> Result<Arc<Market>, Error> {
        let build = async {
            let settings = Settings { window: None, ..markets::settings(&self.db, digest).await? };
            let market = compute(|| Market::new(settings).ok()).await;
            market.ok().flatten().map(Arc::new).ok_or(DAMAGED)
        };
        self.checked.get_or(digest, build).await
    }

    /// The same with the heights of any terrain. It is not kept so, since they may be large.
    pub async fn over_its_terrain(&self, digest: Digest) -> Result<Arc<Market>, Error> {
        let market = self.get(digest).await?;
        let Some(terrain) = self.terrain(market.settings()).await? else { return Ok(market) };
        let whole = Market::clone(&market).with_terrain(Some(terrain));
        whole.map(Arc::new).map_err(|_| Error::Damaged("terrain"))
    }

    /// The same, with its digest.
    pub async fn terms(&self, digest: Digest) -> Result<Terms, Error> {
        Ok(Terms { digest, market: self.over_its_terrain(digest).await? })
    }

    /// The terrain that `settings` name, if they name any.
    pub async fn terrain(&self, settings: &Settings) -> Result<Option<Arc<Terrain>>, Error> {
        self.terrains.of(&self.db, settings).await
    }

    /// All that are stored now.
    pub async fn summaries(&self) -> Result<Summaries, Error> {
        let kept = || self.summaries.lock().unwrap_or_else(PoisonError::into_inner);
        let known: Vec<_> = kept().keys().copied().collect();
        let new = markets::summaries(&self.db, &known).await?;
        let mut all = kept();
        for (digest, summary) in new {
            Arc::make_mut(&mut all).insert(digest, Arc::new(summary));
        }
        Ok(Arc::clone(&all))
    }

    /// The summary of the settings with this digest.
    pub async fn summary(&self, digest: Digest) -> Result<Arc<Settings>, Error> {
        self.summaries().await?.get(&digest).cloned().ok_or(DAMAGED)
    }
}
