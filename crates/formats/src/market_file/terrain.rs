//! The terrain files that a market names.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use clearband_market::limits::{MAX_TERRAIN_FILES, MAX_TERRAIN_SAMPLES};
use clearband_market::propagation::{Grid, Terrain};
use clearband_market::{Radio, TerrainFile, quoted};
use clearband_terrain::{MAX_FILE_BYTES, Tile, read_terrain};

use super::linked::Linked;
use crate::{Notes, Problem, Source};

const EXTENSIONS: [&str; 5] = ["hgt", "zip", "gz", "tif", "tiff"];

/// Reads the files with these `names`, lists them in `radio`, and gives their heights.
pub(super) fn read(
    names: &[String],
    linked: Linked,
    radio: &mut Radio,
    notes: &mut Notes,
) -> Result<Option<Arc<Terrain>>, Problem> {
    let mut grids = Vec::<Grid>::new();
    for name in names {
        let source = linked.open_up_to(name, MAX_FILE_BYTES as u64)?;
        let samples: u64 = grids.iter().map(|grid| grid.lattice().samples()).sum();
        for Tile { name, grid, voids } in tiles_in(&source, MAX_TERRAIN_SAMPLES - samples)? {
            notes.extend((voids > 0).then(|| {
                format!("{name}: {voids} sample(s) had no height, and took that of the nearest that has one")
            }));
            radio.terrain.push(TerrainFile::of(name, &grid));
            grids.push(grid);
        }
        if grids.len() > MAX_TERRAIN_FILES {
            let problem = format!(
                "takes the terrain over the limit of {MAX_TERRAIN_FILES} tiles; merge them"
            );
            return Err(source.problem(problem));
        }
    }
    Ok(Terrain::new(grids, radio.missing_terrain).map(Arc::new))
}

fn tiles_in(source: &Source, max_samples: u64) -> Result<Vec<Tile>, Problem> {
    read_terrain(&source.name, &source.bytes, max_samples).map_err(|fault| source.problem(fault))
}

/// Finds the very terrain that `radio` names among the files in `folder`, whatever they are called
/// and whichever format they are in. `None` if it names none.
pub fn find_terrain(radio: &Radio, folder: &Path) -> Result<Option<Arc<Terrain>>, Problem> {
    let problem = |message: String| Problem::new(&folder.display().to_string(), message);
    let listing =
        std::fs::read_dir(folder).map_err(|e| problem(format!("cannot be listed: {e}")))?;
    let mut paths: Vec<_> = listing.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| {
        path.extension()
            .is_some_and(|own| EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known)))
    });
    paths.sort();

    let mut found = BTreeMap::<String, Grid>::new();
    let (mut lookalikes, mut unreadable) = (Vec::new(), None);
    for path in paths {
        if radio.terrain.iter().all(|file| found.contains_key(&file.digest)) {
            break;
        }
        let tiles = Source::open(&path).and_then(|source| tiles_in(&source, MAX_TERRAIN_SAMPLES));
        for Tile { name, grid, .. } in tiles.unwrap_or_else(|fault| {
            unreadable.get_or_insert(fault);
            Vec::new()
        }) {
            if radio.terrain.iter().any(|file| file.digest == grid.digest()) {
                found.insert(grid.digest(), grid);
            } else {
                lookalikes.push((name, *grid.lattice()));
            }
        }
    }
    let grid_of = |file: &TerrainFile| {
        found.get(&file.digest).cloned().ok_or_else(|| {
            let (name, digest) = (quoted(&file.name), &file.digest);
            let lookalike = lookalikes.iter().find(|(_, lattice)| *lattice == file.lattice);
            let hint = match (lookalike, &unreadable) {
                (Some((other, _)), _) => {
                    format!("{other} covers the same ground, but its heights differ")
                }
                (None, Some(fault)) => fault.to_string(),
                (None, None) => "`clearband audit terrain` downloads it".to_owned(),
            };
            problem(format!("lacks the terrain {name}, whose digest is {digest}; {hint}"))
        })
    };
    let grids = radio.terrain.iter().map(grid_of).collect::<Result<_, _>>()?;
    Ok(Terrain::new(grids, radio.missing_terrain).map(Arc::new))
}
