//! Takes terrain files, and holds a market's settings to those that were taken.

use clearband_api::status::{invalid, not_found, wrong_state};
use clearband_api::v1;
use clearband_market::limits::{MAX_TERRAIN_FILES, MAX_TERRAIN_SAMPLES};
use clearband_market::{Invalid, Settings, TerrainFile, check_name, quoted};
use clearband_server::compute;
use clearband_store::actions::{self, Deed};
use clearband_store::keys::Caller;
use clearband_store::{Db, commit, terrain};
use clearband_terrain::{MAX_FILE_BYTES, Tile, read_terrain, write_geotiff};
use tonic::{Status, Streaming};

/// Reads a file from `stream`, keeps each tile in it, and gives what settings are to say of them.
pub(super) async fn upload(
    db: &Db,
    caller: &Caller,
    stream: Streaming<v1::UploadTerrainRequest>,
) -> Result<Vec<v1::TerrainFile>, Status> {
    let (name, bytes) = gather(stream).await?;
    let tiles = compute(move || tiles_in(&name, &bytes)).await?.map_err(invalid)?;
    let mut tx = db.begin().await?;
    for (file, geotiff) in &tiles {
        if terrain::keep(&mut tx, file, geotiff).await? {
            let subject = &format!("terrain {}", file.digest);
            let deed = Deed {
                actor: &caller.actor,
                action: "upload_terrain",
                subject,
                reason: &file.name,
                market: "",
            };
            actions::log(&mut tx, deed).await?;
        }
    }
    commit(tx).await?;
    Ok(tiles.iter().map(|(file, _)| file.into()).collect())
}

/// A file's name and its bytes. A dropped stream looks like one that ended, hence the stated total.
async fn gather(
    mut stream: Streaming<v1::UploadTerrainRequest>,
) -> Result<(String, Vec<u8>), Status> {
    let v1::UploadTerrainRequest { name, total_bytes, chunk: mut bytes } =
        stream.message().await?.unwrap_or_default();
    check_name("name", &name).map_err(invalid)?;
    let wrong_total = |problem: String| Err(invalid(Invalid::new("total_bytes", problem)));
    if total_bytes > MAX_FILE_BYTES as u64 {
        return wrong_total(format!(
            "is over the limit of {} MiB; split the file",
            MAX_FILE_BYTES >> 20
        ));
    }
    while bytes.len() as u64 <= total_bytes
        && let Some(message) = stream.message().await?
    {
        bytes.extend(message.chunk);
    }
    if bytes.len() as u64 != total_bytes {
        return wrong_total(format!("is {total_bytes}, but the stream held {}", bytes.len()));
    }
    Ok((name, bytes))
}

/// Each tile as settings name it, and as it is kept.
fn tiles_in(name: &str, bytes: &[u8]) -> Result<Vec<(TerrainFile, Vec<u8>)>, Invalid> {
    let refusal = |problem: String| Invalid::new("chunk", format!("{}: {problem}", quoted(name)));
    let tiles = read_terrain(name, bytes, MAX_TERRAIN_SAMPLES)
        .map_err(|fault| refusal(fault.to_string()))?;
    if tiles.len() > MAX_TERRAIN_FILES {
        return Err(refusal(format!("holds over the limit of {MAX_TERRAIN_FILES} tiles")));
    }
    let as_kept = |Tile { name, grid, .. }| (TerrainFile::of(name, &grid), write_geotiff(&grid));
    Ok(tiles.into_iter().map(as_kept).collect())
}

pub(super) async fn get(db: &Db, digest: &str) -> Result<v1::Lattice, Status> {
    let lattice = terrain::lattice(db, digest).await?;
    lattice.map(Into::into).ok_or_else(|| not_found("terrain with this digest"))
}

/// Refuses `settings` that name terrain which is not kept as they describe it.
pub(super) async fn check_kept(db: &Db, settings: &Settings) -> Result<(), Status> {
    for file in settings.terrain() {
        if terrain::lattice(db, &file.digest).await? != Some(file.lattice) {
            let message = format!(
                "the terrain {} is not kept as these settings describe it; send it with UploadTerrain first",
                quoted(&file.name)
            );
            return Err(wrong_state("TERRAIN_MISSING", message));
        }
    }
    Ok(())
}
