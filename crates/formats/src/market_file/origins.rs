//! Where each setting came from, so that a problem with it is placed in the right file and line.

use std::collections::BTreeMap;

use clearband_market::{Invalid, Protection, quoted};

use crate::Problem;
use crate::values::pattern;

#[derive(Debug, Clone, Default)]
pub(super) struct Origins {
    file: String,
    /// The line of each key, by its dotted path.
    lines: BTreeMap<String, usize>,
    pub(super) areas_file: Option<String>,
    protections: Vec<ProtectionOrigin>,
    receivers: Vec<ReceiverOrigin>,
}

#[derive(Debug, Clone)]
enum ReceiverOrigin {
    /// Which table of `[[receivers]]` it is.
    Table(usize),
    /// Its place in another file, as a problem with no message.
    Row(Problem),
}

#[derive(Debug, Clone)]
struct ProtectionOrigin {
    /// Which table of `[[protections]]` it is from.
    table: usize,
    /// The file that its zone is from.
    file: Option<String>,
    name: String,
}

impl Origins {
    pub(super) fn new(file: &str, lines: BTreeMap<String, usize>) -> Self {
        Self { file: file.to_owned(), lines, ..Self::default() }
    }

    /// Notes that the next protections of the settings are from one table.
    pub(super) fn note_protections(
        &mut self,
        table: usize,
        file: Option<&str>,
        protections: &[Protection],
    ) {
        let origin = |protection: &Protection| ProtectionOrigin {
            table,
            file: file.map(str::to_owned),
            name: protection.name.clone(),
        };
        self.protections.extend(protections.iter().map(origin));
    }

    /// Notes that the next receiver of the settings is a table of its own.
    pub(super) fn note_receiver_in_table(&mut self, table: usize) {
        self.receivers.push(ReceiverOrigin::Table(table));
    }

    /// Notes that the next receiver of the settings is in another file, where `row` says.
    pub(super) fn note_receiver_in_row(&mut self, row: Problem) {
        self.receivers.push(ReceiverOrigin::Row(row));
    }

    /// Places a problem that the market found in its settings.
    pub(super) fn place(&self, Invalid { field, problem }: Invalid) -> Problem {
        if let (Some(area), Some(file)) = (field.strip_prefix("areas."), &self.areas_file) {
            return Problem::new(file, format!("area {}: {problem}", quoted(area)));
        }
        let item =
            pattern!(r"^(channels|protections|receivers)\[([0-9]+)\]\.(.*)$").captures(&field);
        let key = match item.as_ref().map(|item| item.extract().1) {
            Some(["channels", _, key]) if self.lines.contains_key("band") => format!("band.{key}"),
            Some(["protections", position, key]) => {
                match position
                    .parse()
                    .ok()
                    .and_then(|position: usize| self.protections.get(position))
                {
                    Some(ProtectionOrigin { file: Some(file), name, .. })
                        if ["zone", "lat", "lon", "x", "y"].contains(&key) =>
                    {
                        return Problem::new(
                            file,
                            format!("protection {}: {key} {problem}", quoted(name)),
                        );
                    }
                    Some(origin) => format!("protections[{}].{key}", origin.table),
                    None => field.clone(),
                }
            }
            Some(["receivers", position, key]) => {
                match position.parse().ok().and_then(|position: usize| self.receivers.get(position))
                {
                    Some(ReceiverOrigin::Row(row)) => {
                        return Problem { message: format!("{key}: {problem}"), ..row.clone() };
                    }
                    Some(ReceiverOrigin::Table(table)) => format!("receivers[{table}].{key}"),
                    None => field.clone(),
                }
            }
            _ if field == "domains" => "fcc".to_owned(),
            _ => field.clone(),
        };
        self.at_key(&Invalid::new(key, problem))
    }

    /// Places `invalid` at its key, or at the nearest table around it.
    pub(super) fn at_key(&self, invalid: &Invalid) -> Problem {
        let mut paths = std::iter::successors(Some(invalid.field.as_str()), |path| {
            Some(path.rsplit_once('.')?.0)
        });
        let line = paths.find_map(|path| self.lines.get(path));
        Problem { at: line.map(|&line| ("line", line)), ..Problem::new(&self.file, invalid) }
    }
}
