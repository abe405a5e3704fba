//! Terrain on its way to the platform, and back from it.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use clearband_api::Client;
use clearband_market::propagation::{Grid, Terrain};
use clearband_market::{Market, Settings, TerrainFile, quoted};
use clearband_terrain::{read_geotiff, write_geotiff};

use super::Session;
use crate::print;

/// Sends those of the terrain files of `market` that the platform does not have.
pub async fn upload(client: &Client, market: &Market) -> Result<()> {
    let grids = market.terrain().map_or(&[][..], |terrain| terrain.grids());
    for (file, grid) in market.settings().terrain().iter().zip(grids) {
        if !client.has_terrain(&file.digest).await? {
            print::aside(format!("Sending the terrain {}.", quoted(&file.name)));
            client.upload_terrain(&file.name, &write_geotiff(grid)).await?;
        }
    }
    Ok(())
}

/// The terrain that `settings` name, if they name any.
pub async fn download(client: &Client, settings: &Settings) -> Result<Option<Arc<Terrain>>> {
    let Some(radio) = &settings.radio else { return Ok(None) };
    let mut grids = Vec::new();
    for file in &radio.terrain {
        grids.push(fetch(client, file).await?.1);
    }
    Ok(Terrain::new(grids, radio.missing_terrain).map(Arc::new))
}

/// The GeoTIFF of `file` and its heights, which are held to their digest.
async fn fetch(client: &Client, file: &TerrainFile) -> Result<(Vec<u8>, Grid)> {
    let geotiff = client.export_terrain(&file.digest).await?;
    let grid = read_geotiff(&geotiff).ok().filter(|grid| grid.digest() == file.digest);
    let altered =
        || format!("the terrain {} has been altered: its digest differs", quoted(&file.name));
    Ok((geotiff, grid.with_context(altered)?))
}

#[derive(clap::Args)]
pub struct Download {
    /// The market's name
    market: String,
    /// The round whose terrain to save [default: the market's current terrain]
    round: Option<u32>,
    /// The folder to write it to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Download {
    pub async fn run(self, session: &Session) -> Result<()> {
        let settings = session.client.settings(&self.market, self.round.unwrap_or(0)).await?;
        ensure!(!settings.terrain().is_empty(), "{} has no terrain", quoted(&self.market));
        std::fs::create_dir_all(&self.out)
            .with_context(|| format!("cannot create {}", self.out.display()))?;
        for file in settings.terrain() {
            let (geotiff, _) = fetch(&session.client, file).await?;
            // Its own name is the regulator's text, which must not choose a path on this machine.
            let path = self.out.join(format!("{}.tif", file.digest));
            print::save(&path, |out| out.write_all(&geotiff))?;
            print::aside(format!("Saved {} as {}.", quoted(&file.name), path.display()));
        }
        Ok(())
    }
}
