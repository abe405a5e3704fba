//! Zip archives, which is what a workbook and a KMZ file are.

use std::io::{Cursor, Read};
use std::string::FromUtf8Error;

use zip::ZipArchive;
use zip::result::ZipResult;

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

/// The content of each member whose name has `extension`, from an archive that is not too large.
pub(crate) fn members(bytes: &[u8], extension: &str) -> ZipResult<Vec<Vec<u8>>> {
    let (mut archive, mut found) = (ZipArchive::new(Cursor::new(bytes))?, Vec::new());
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?;
        let name = String::from_utf8_lossy(entry.name_raw()).to_lowercase();
        // macOS adds a file of attributes with the same extension as each real one.
        if name.ends_with(extension) && !name.starts_with("__macosx/") {
            let mut content = Vec::new();
            entry.read_to_end(&mut content)?;
            found.push(content);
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
