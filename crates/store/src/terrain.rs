//! Terrain files, each kept once under the digest of its heights.

use clearband_market::TerrainFile;
use clearband_market::propagation::Lattice;
use clearband_record::Digest;
use sqlx::{query, query_scalar};

use crate::codec::{from_json, parse, to_json};
use crate::{Db, Result, Tx};

/// Keeps the `geotiff` of `file` for good. False if the same heights were kept already.
pub async fn keep(tx: &mut Tx, file: &TerrainFile, geotiff: &[u8]) -> Result<bool> {
    let digest: Digest = parse("digest", &file.digest)?;
    let insert = query!(
        "INSERT INTO terrain VALUES ($1, $2::text::json, $3) ON CONFLICT DO NOTHING",
        &digest.0,
        to_json(&file.lattice),
        geotiff
    );
    Ok(insert.execute(&mut **tx).await?.rows_affected() > 0)
}

/// Where the samples with this digest lie, if they are kept.
pub async fn lattice(db: &Db, digest: &str) -> Result<Option<Lattice>> {
    let Ok(Digest(digest)) = digest.parse() else { return Ok(None) };
    let select = query_scalar!(
        r#"SELECT lattice::text AS "lattice!" FROM terrain WHERE digest = $1"#,
        &digest
    );
    select.fetch_optional(&db.0).await?.map(|json| from_json("terrain", &json)).transpose()
}

/// The GeoTIFF of the samples with this digest, if they are kept.
pub async fn geotiff(db: &Db, digest: &str) -> Result<Option<Vec<u8>>> {
    let Ok(Digest(digest)) = digest.parse() else { return Ok(None) };
    let select = query_scalar!("SELECT geotiff FROM terrain WHERE digest = $1", &digest);
    Ok(select.fetch_optional(&db.0).await?)
}
