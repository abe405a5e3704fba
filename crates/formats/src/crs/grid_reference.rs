//! British grid references, such as `SE 30697 33844`, and Irish ones as Ofcom writes them, `IJ 338 740`.

use super::Crs;
use crate::values::pattern;

const SQUARE_M: f64 = 100_000.0;

pub(crate) struct GridReference {
    pub(crate) crs: Crs,
    /// The south-west corner of the square that it names.
    pub(crate) xy: [f64; 2],
    pub(crate) side_m: f64,
}

impl GridReference {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.to_uppercase();
        let layout = pattern!(r"^([HINOST])([A-HJ-Z])\s*([0-9]{2,10})(?:[\s,]+([0-9]{2,5}))?$");
        let found = layout.captures(&text)?;
        let (east, north) = match found.get(4) {
            Some(north) => (&found[3], north.as_str()),
            None => found[3].split_at(found[3].len() / 2),
        };
        let side_m = SQUARE_M / f64::from(10_u32.pow(east.len().min(5) as u32));
        let within = [east.parse::<f64>().ok()?, north.parse().ok()?];
        let (code, great_square) = match (&found[1], square(&found[1])) {
            ("I", _) => (29903, [0.0, 0.0]),
            // The grid begins at the corner of S.
            (_, [column, row]) => (27700, [5.0 * (column - 2.0), 5.0 * (row - 1.0)]),
        };
        let xy = [0, 1].map(|axis| {
            (great_square[axis] + square(&found[2])[axis]) * SQUARE_M + within[axis] * side_m
        });
        (east.len() == north.len()).then(|| Self { crs: Crs(format!("EPSG:{code}")), xy, side_m })
    }
}

/// The letters, without I, fill five rows of five from the north-west.
fn square(letter: &str) -> [f64; 2] {
    let position = "ABCDEFGHJKLMNOPQRSTUVWXYZ".find(letter).unwrap_or_default();
    [position % 5, 4 - position / 5].map(|steps| steps as f64)
}
