//! Output for people and for scripts. Results go to standard output, and all else to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};
use comfy_table::{CellAlignment, Table};

/// Whoever was reading our output has stopped, as `head` does. That is no failure.
#[derive(Debug)]
pub struct Closed;

impl Display for Closed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("standard output is closed")
    }
}

impl std::error::Error for Closed {}

/// Lets `write` write to standard output.
pub fn with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Closed.into()),
        written => written.context("cannot write to standard output"),
    }
}

pub fn line(text: impl Display) -> Result<()> {
    with(|out| writeln!(out, "{text}"))
}

pub fn json(value: &impl serde::Serialize) -> Result<()> {
    with(|out| {
        serde_json::to_writer_pretty(&mut *out, value)
            .map_err(Into::into)
            .and_then(|()| writeln!(out))
    })
}

/// A remark on standard error. If nobody is listening there is nothing more to do about it.
pub fn aside(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Prints rows under `headers`. Columns of numbers are aligned right.
pub fn table<H: ToString>(
    headers: impl IntoIterator<Item = H>,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> Result<()> {
    let rows: Vec<_> = rows.into_iter().collect();
    let is_number =
        |cell: &String| cell.is_empty() || cell.trim_end_matches('%').parse::<f64>().is_ok();
    let is_numeric = |column: usize| rows.iter().filter_map(|row| row.get(column)).all(is_number);
    let mut table = Table::new();
    table
        .load_style(comfy_table::presets::NOTHING)
        .set_header(headers.into_iter().map(|h| h.to_string().to_uppercase()));
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        column.set_cell_alignment(if is_numeric(index) {
            CellAlignment::Right
        } else {
            CellAlignment::Left
        });
    }
    line(table.add_rows(rows).trim_fmt())
}

/// Prints a record, one labelled value to a line. Empty values are left out.
pub fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, String)>) -> Result<()> {
    let facts: Vec<_> = facts.into_iter().filter(|(_, value)| !value.is_empty()).collect();
    let width = facts.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    with(|out| facts.iter().try_for_each(|(label, value)| writeln!(out, "{label:width$}  {value}")))
}

/// Lets `write` fill the file at `path`, or standard output if that is `-`.
pub fn save(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if path == Path::new("-") {
        return with(write);
    }
    // Rendered first, so that a failure leaves an earlier file as it was.
    let mut bytes = Vec::new();
    let saved = write(&mut bytes).and_then(|()| std::fs::write(path, bytes));
    saved.with_context(|| format!("cannot write {}", path.display()))
}

/// Saves new files in `folder`, or none of them if one is already there.
pub fn save_new(folder: &Path, files: &[(&str, &[u8])]) -> Result<()> {
    if let Some((name, _)) = files.iter().find(|(name, _)| folder.join(name).exists()) {
        anyhow::bail!("{} already exists; choose another folder", folder.join(name).display());
    }
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot create {}", folder.display()))?;
    files.iter().try_for_each(|(name, bytes)| save(&folder.join(name), |out| out.write_all(bytes)))
}

/// Refuses an output that cannot be written, or that is one of the inputs, before any long work.
pub fn check_target(target: &Path, inputs: &[&Path]) -> Result<()> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
    anyhow::ensure!(
        folder.is_none_or(Path::is_dir),
        "cannot write {}: no such folder",
        target.display()
    );
    let existing = target.canonicalize().ok();
    let is_input =
        existing.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == existing);
    anyhow::ensure!(
        !is_input,
        "{} is one of the input files; choose another name",
        target.display()
    );
    Ok(())
}

/// `path` as one word of a command that the user may paste into a shell.
pub fn shell_word(path: &Path) -> String {
    let text = path.strip_prefix(".").unwrap_or(path).display().to_string();
    let is_plain =
        !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// An error with its causes, and a refused call with the fields that it blames.
pub fn explain(error: &anyhow::Error) -> String {
    let mut text = Vec::new();
    for cause in error.chain() {
        let Some(status) = cause.downcast_ref::<tonic::Status>() else {
            // Some errors already end with their cause.
            let message = cause.to_string();
            text.extend(
                text.last()
                    .is_none_or(|last: &String| !last.ends_with(&message))
                    .then_some(message),
            );
            continue;
        };
        let faults = clearband_api::status::faults(status);
        let listed: String =
            faults.iter().filter(|_| faults.len() > 1).map(|fault| format!("\n{fault}")).collect();
        text.push(match std::error::Error::source(status) {
            Some(_) => format!(
                "cannot reach the service ({}); is it running, and is CLEARBAND_PROFILE set?",
                error.root_cause()
            ),
            None => format!("{}{listed}", status.message()),
        });
        break;
    }
    text.join(": ")
}
