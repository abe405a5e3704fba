//! The terrain that settings name, read from its stored files.

use std::sync::Arc;

use clearband_market::propagation::{Grid, MissingTerrain, Terrain};
use clearband_market::{Radio, Settings, TerrainFile};
use clearband_server::{Recent, compute};
use clearband_store::{Db, Error, terrain};
use clearband_terrain::read_geotiff;

/// A market's terrain may take a gibibyte.
const KEPT: usize = 2;
const DAMAGED: Error = Error::Damaged("terrain");

/// The terrain last asked for, by its files' digests and whether it has sea around it.
#[derive(Default)]
pub(crate) struct Terrains(Recent<(Vec<String>, bool), Arc<Terrain>, KEPT>);

impl Terrains {
    /// That of `settings`, if they name any.
    pub(crate) async fn of(
        &self,
        db: &Db,
        settings: &Settings,
    ) -> Result<Option<Arc<Terrain>>, Error> {
        let Some(radio) = settings.radio.as_ref().filter(|radio| !radio.terrain.is_empty()) else {
            return Ok(None);
        };
        let digests = radio.terrain.iter().map(|file| file.digest.clone()).collect();
        let key = (digests, radio.missing_terrain == MissingTerrain::Sea);
        self.0.get_or(key, load(db, radio)).await.map(Some)
    }
}

async fn load(db: &Db, radio: &Radio) -> Result<Arc<Terrain>, Error> {
    let mut grids = Vec::new();
    for file in &radio.terrain {
        grids.push(load_grid(db, file).await?);
    }
    Terrain::new(grids, radio.missing_terrain).map(Arc::new).ok_or(DAMAGED)
}

/// The heights are held to their digest, so that no change in the database can move a hill.
async fn load_grid(db: &Db, file: &TerrainFile) -> Result<Grid, Error> {
    let geotiff = terrain::geotiff(db, &file.digest).await?.ok_or(DAMAGED)?;
    let digest = file.digest.clone();
    let read = move || read_geotiff(&geotiff).ok().filter(|grid| grid.digest() == digest);
    compute(read).await.ok().flatten().ok_or(DAMAGED)
}
