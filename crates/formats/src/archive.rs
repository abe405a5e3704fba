//! Zip archives, which is what a workbook and a KMZ file are.

use std::io::{Cursor, Read};
use std::string::FromUtf8Error;

use zip::ZipArchive;
use zip::result::ZipResult;

use crate::Source;
use crate::source::MAX_FILE_BYTES;

/// Whether `bytes` begin as an archive does.
pub(crate) fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// Whether the archive unpacks to more than a file may hold. It is counted by unpacking, since the
/// sizes that an archive declares need not be true.
pub(crate) fn is_too_large(bytes: &[u8]) -> ZipResult<bool> {
    let (mut archive, mut size) = (ZipArchive::new(Cursor::new(bytes))?, 0);
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?.take((MAX_FILE_BYTES + 1).saturating_sub(size));
        size += std::io::copy(&mut entry, &mut std::io::sink())?;
    }
    Ok(size > MAX_FILE_BYTES)
}

/// In lower case. macOS adds a file of attributes with the same extension as each real one.
fn real_name(raw: &[u8]) -> Option<String> {
    Some(String::from_utf8_lossy(raw).to_lowercase().replace('\\', "/"))
        .filter(|name| !name.starts_with("__macosx/"))
}

/// The names of its members, in lower case.
pub(crate) fn names(bytes: &[u8]) -> ZipResult<Vec<String>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))?;
    let count = archive.len();
    let name =
        |index| archive.by_index_raw(index).map(|entry| real_name(entry.name_raw())).transpose();
    (0..count).filter_map(name).collect()
}

/// Each member whose name in lower case has this `ending`, from an archive that is not too large.
pub(crate) fn members(bytes: &[u8], ending: &str) -> ZipResult<Vec<Source>> {
    let (mut archive, mut found) = (ZipArchive::new(Cursor::new(bytes))?, Vec::new());
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?;
        if let Some(name) = real_name(entry.name_raw()).filter(|name| name.ends_with(ending)) {
            let mut content = Vec::new();
            entry.read_to_end(&mut content)?;
            found.push(Source::new(name, content));
        }
    }
    Ok(found)
}

/// The text of the member at `path`, in any case, from an archive that is not too large.
pub(crate) fn member(bytes: &[u8], path: &str) -> ZipResult<Option<String>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))?;
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?;
        if String::from_utf8_lossy(entry.name_raw()).replace('\\', "/").eq_ignore_ascii_case(path) {
            let mut content = Vec::new();
            entry.read_to_end(&mut content)?;
            let lossy =
                |error: FromUtf8Error| String::from_utf8_lossy(error.as_bytes()).into_owned();
            return Ok(Some(String::from_utf8(content).unwrap_or_else(lossy)));
        }
    }
    Ok(None)
}
