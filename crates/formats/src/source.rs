//! A file's bytes, and the text that they encode.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::str::Utf8Chunk;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::{Notes, Problem};

/// The largest file that is read, and the most that an archive may unpack to.
pub(crate) const MAX_FILE_BYTES: u64 = 256 << 20;

/// The files that go with a `.shp` file of the same name.
pub(crate) const COMPANIONS: [&str; 3] = [".dbf", ".prj", ".cpg"];

/// The whole content of a file, with the name to use in messages.
#[derive(Debug, Clone)]
pub struct Source {
    pub(crate) name: String,
    pub(crate) bytes: Vec<u8>,
    /// For a shapefile, the files beside it, by their extensions.
    companions: Vec<(&'static str, Vec<u8>)>,
}

impl Source {
    /// Content that is already in memory.
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: bytes.into(), companions: Vec::new() }
    }

    /// Reads the file at `path` with any that go with it, or standard input if that is `-`.
    pub fn open(path: &Path) -> Result<Self, Problem> {
        Self::open_up_to(path, MAX_FILE_BYTES)
    }

    /// The same, with another limit on its size.
    pub fn open_up_to(path: &Path, max_bytes: u64) -> Result<Self, Problem> {
        let mut source = Self::open_alone(path, max_bytes)?;
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("shp")) {
            let spellings = COMPANIONS
                .iter()
                .flat_map(|extension| [extension[1..].to_owned(), extension[1..].to_uppercase()]);
            let beside = spellings
                .map(|extension| path.with_extension(extension))
                .filter(|path| path.exists());
            source.take_companions(
                &beside
                    .map(|path| Self::open_alone(&path, max_bytes))
                    .collect::<Result<Vec<_>, _>>()?,
            );
        }
        // A GeoPackage that is open in a GIS keeps its latest changes in a log beside it.
        if std::fs::metadata(format!("{}-wal", source.name)).is_ok_and(|log| log.len() > 0) {
            return Err(source.problem(
                "has changes that are not saved in it yet; close the program that has it open",
            ));
        }
        Ok(source)
    }

    /// Keeps those of the `others` that go with it, if it is a shapefile.
    pub(crate) fn take_companions(&mut self, others: &[Self]) {
        for extension in
            COMPANIONS.into_iter().filter(|_| self.name.to_lowercase().ends_with(".shp"))
        {
            let wanted = format!("{}{extension}", self.stem());
            let found = others.iter().find(|other| other.name.eq_ignore_ascii_case(&wanted));
            self.companions.extend(found.map(|other| (extension, other.bytes.clone())));
        }
    }

    pub(crate) fn companion(&self, extension: &str) -> Option<&[u8]> {
        self.companions.iter().find(|(own, _)| *own == extension).map(|(_, bytes)| &bytes[..])
    }

    /// Its name without the extension.
    pub(crate) fn stem(&self) -> &str {
        self.name.rsplit_once('.').map_or(&self.name, |(stem, _)| stem)
    }

    fn open_alone(path: &Path, max_bytes: u64) -> Result<Self, Problem> {
        let is_stdin = path == Path::new("-");
        let mut source = Self::new(
            if is_stdin { "standard input".into() } else { path.display().to_string() },
            Vec::new(),
        );
        let reader: Box<dyn Read> = match is_stdin {
            true => Box::new(std::io::stdin().lock()),
            false => Box::new(
                File::open(path).map_err(|e| source.problem(format!("cannot be opened: {e}")))?,
            ),
        };
        match reader.take(max_bytes + 1).read_to_end(&mut source.bytes) {
            Ok(size) if size as u64 <= max_bytes => Ok(source),
            Ok(_) => Err(source.problem(format!("is over the limit of {} MiB", max_bytes >> 20))),
            Err(error) => Err(source.problem(format!("cannot be read: {error}"))),
        }
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its content.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(crate) fn problem(&self, message: impl ToString) -> Problem {
        Problem::new(&self.name, message)
    }

    /// The text, with `\n` somewhere in every line end. A byte-order mark outranks `declared`.
    pub fn text(
        &self,
        declared: Option<&'static Encoding>,
        notes: &mut Notes,
    ) -> Result<Cow<'_, str>, Problem> {
        let mut text = match self.bytes.as_slice() {
            [0xFF, 0xFE, 0, 0, rest @ ..] => self.utf32(rest, u32::from_le_bytes)?,
            [0, 0, 0xFE, 0xFF, rest @ ..] => self.utf32(rest, u32::from_be_bytes)?,
            bytes => {
                let (encoding, skip) = match (Encoding::for_bom(bytes), declared) {
                    (Some(marked), _) => marked,
                    (None, Some(declared)) => (declared, 0),
                    (None, None) => (self.detect(notes)?, 0),
                };
                let text =
                    encoding.decode_without_bom_handling_and_without_replacement(&bytes[skip..]);
                text.ok_or_else(|| {
                    self.problem(format!("is not valid {}; save it as UTF-8", encoding.name()))
                })?
            }
        };
        if text.contains('\0') {
            return Err(self.problem("is not a text file"));
        }
        // A second byte-order mark, or DOS's end-of-file mark.
        if text.starts_with('\u{feff}') || text.ends_with('\x1a') {
            text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a').to_owned().into();
        }
        if text.match_indices('\r').any(|(at, _)| !text[at + 1..].starts_with('\n')) {
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
        }
        Ok(text)
    }

    fn detect(&self, notes: &mut Notes) -> Result<&'static Encoding, Problem> {
        // Every file of ours is mostly ASCII, which in UTF-16 makes every other byte zero.
        let head = &self.bytes[..self.bytes.len().min(400)];
        let mostly_zero = |from: usize| {
            4 * head.iter().skip(from).step_by(2).filter(|&&b| b == 0).count() > head.len()
        };
        if mostly_zero(1) || mostly_zero(0) {
            return Ok(if mostly_zero(1) { UTF_16LE } else { UTF_16BE });
        }
        let Err(stray) = std::str::from_utf8(&self.bytes) else { return Ok(encoding_rs::UTF_8) };
        // Read as a code page, UTF-8 with a few bad bytes would have all its accents garbled.
        let accents = |chunk: Utf8Chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        if self.bytes.utf8_chunks().map(accents).sum::<usize>() > self.bytes.utf8_chunks().count() {
            let line = self.bytes[..stray.valid_up_to()].split(|&byte| byte == b'\n').count();
            let problem =
                "has a byte that is not UTF-8, though the rest is; retype it, or give --encoding";
            return Err(self.problem(problem).at("line", line));
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        for line in
            self.bytes.split_inclusive(|&b| b == b'\n').filter(|line| !line.is_ascii()).take(2000)
        {
            detector.feed(&line[..line.len().min(4096)], false);
        }
        let encoding = detector.guess(None, Utf8Detection::Deny);
        notes.push(format!(
            "{} is not UTF-8, and was read as {}; if names look wrong, save it as UTF-8 or give --encoding",
            self.name,
            encoding.name()
        ));
        Ok(encoding)
    }

    fn utf32(&self, bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<Cow<'_, str>, Problem> {
        let (units, rest) = bytes.as_chunks();
        let text: Option<String> = units.iter().map(|&bytes| char::from_u32(unit(bytes))).collect();
        text.filter(|_| rest.is_empty())
            .map(Cow::Owned)
            .ok_or_else(|| self.problem("is not valid UTF-32"))
    }
}
