//! Well-known binary, with the extensions of ISO and of PostGIS.

use super::{Geometry, MAX_DEPTH};
use crate::crs::Crs;

const HAS_HEIGHTS: u32 = 1 << 31;
const HAS_MEASURES: u32 = 1 << 30;
const HAS_SRID: u32 = 1 << 29;

/// The bytes of `text`, if it is WKB in hex, as PostGIS exports it.
pub(super) fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digits = text.strip_prefix("\\x").or(text.strip_prefix("0x")).unwrap_or(text);
    let is_wkb = digits.len() >= 18 && (digits.starts_with("00") || digits.starts_with("01"));
    let byte = |at: usize| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    is_wkb.then(|| (0..digits.len()).step_by(2).map(byte).collect())?
}

/// The geometry, and any coordinate system that it declares.
pub(crate) fn parse(bytes: &[u8]) -> Result<(Geometry, Option<Crs>), String> {
    let mut walk =
        Walk { rest: bytes, is_big_endian: false, geometry: Geometry::default(), srid: 0 };
    walk.member(0).map_err(|why| format!("is not readable as WKB: {why}"))?;
    Ok((walk.geometry, (walk.srid > 0).then(|| Crs(format!("EPSG:{}", walk.srid)))))
}

struct Walk<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
    geometry: Geometry,
    srid: i32,
}

impl Walk<'_> {
    fn member(&mut self, depth: usize) -> Result<(), &'static str> {
        self.is_big_endian = self.take()? == [0];
        let flags = self.count()?;
        if flags & HAS_SRID != 0 {
            self.srid = i32::from_le_bytes(self.take()?);
        }
        let code = flags & (HAS_SRID - 1);
        let more_axes =
            (flags & (HAS_HEIGHTS | HAS_MEASURES)).count_ones() + (code / 1000).count_ones();
        match code % 1000 {
            1 => {
                // An empty point is written as two numbers that are not numbers.
                let point = Some(self.position(more_axes)?).filter(|xy| !xy[0].is_nan());
                self.geometry.points.extend(point);
            }
            2 => self.geometry.has_lines |= !self.line(more_axes)?.is_empty(),
            3 => {
                let rings: Vec<_> =
                    (0..self.count()?).map(|_| self.line(more_axes)).collect::<Result<_, _>>()?;
                self.geometry.polygons.extend(Some(rings).filter(|rings| !rings.is_empty()));
            }
            4..=7 if depth == MAX_DEPTH => return Err("its collections are nested too deeply"),
            4..=7 => (0..self.count()?).try_for_each(|_| self.member(depth + 1))?,
            _ => return Err("it has a curve or a surface; convert it to plain polygons"),
        }
        Ok(())
    }

    fn line(&mut self, more_axes: u32) -> Result<Vec<[f64; 2]>, &'static str> {
        (0..self.count()?).map(|_| self.position(more_axes)).collect()
    }

    fn position(&mut self, more_axes: u32) -> Result<[f64; 2], &'static str> {
        let xy = [self.take()?, self.take()?].map(f64::from_le_bytes);
        (0..more_axes).try_for_each(|_| self.take::<8>().map(drop)).map(|()| xy)
    }

    fn count(&mut self) -> Result<u32, &'static str> {
        self.take().map(u32::from_le_bytes)
    }

    /// The next number's bytes, the least first.
    fn take<const N: usize>(&mut self) -> Result<[u8; N], &'static str> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk().ok_or("it is cut short")?;
        self.rest = rest;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }
}
