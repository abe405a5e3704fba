//! Where to find the files that market.toml names.

use std::path::{MAIN_SEPARATOR_STR, Path};

use crate::source::MAX_FILE_BYTES;
use crate::{Problem, Source};

#[derive(Clone, Copy)]
pub(super) enum Linked<'a> {
    /// On disk, relative to this.
    InFolder(&'a Path),
    /// Uploaded with it. A browser sends no folders, so only the last part of a name counts.
    Among(&'a [Source]),
}

impl Linked<'_> {
    pub(super) fn open(self, name: &str) -> Result<Source, Problem> {
        self.open_up_to(name, MAX_FILE_BYTES)
    }

    /// A file that was uploaded is in memory already, so the limit is for one on disk.
    pub(super) fn open_up_to(self, name: &str, max_bytes: u64) -> Result<Source, Problem> {
        match self {
            Self::InFolder(folder) => {
                Source::open_up_to(&folder.join(name.replace('\\', MAIN_SEPARATOR_STR)), max_bytes)
            }
            Self::Among(sources) => {
                let wanted = name.rsplit(['/', '\\']).next().unwrap_or(name);
                let mut named = sources.iter().filter(|source| source.name == wanted);
                match (named.next(), named.next()) {
                    (Some(source), None) => {
                        let mut source = source.clone();
                        source.take_companions(sources);
                        Ok(source)
                    }
                    (None, _) => Err(Problem::new(name, "is not among the files that were sent")),
                    _ => Err(Problem::new(name, "is the name of two of the files; rename one")),
                }
            }
        }
    }
}
