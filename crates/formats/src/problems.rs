//! What is wrong with a file, and where.

use std::fmt;

/// How many problems are listed. The rest are only counted.
const MAX_LISTED: usize = 50;

/// Things that were assumed or skipped while reading, which the user should be told.
pub type Notes = Vec<String>;

/// One thing to change in a file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct Problem {
    /// The file's name.
    pub file: String,
    /// Where in it: `line`, `row` or `feature`, and a number from 1.
    pub at: Option<(&'static str, usize)>,
    /// The column, from 1.
    pub column: Option<usize>,
    /// The field and what is wrong with it.
    pub message: String,
}

impl Problem {
    pub(crate) fn new(file: &str, message: impl ToString) -> Self {
        Self { file: file.to_owned(), at: None, column: None, message: message.to_string() }
    }

    pub(crate) fn at(self, unit: &'static str, number: usize) -> Self {
        Self { at: Some((unit, number)), ..self }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        if let Some((unit, number)) = self.at {
            write!(f, " {unit} {number}")?;
        }
        if let Some(column) = self.column {
            write!(f, ", column {column}")?;
        }
        write!(f, ": {}", self.message)
    }
}

/// All that is wrong with a file, in the order of its lines.
#[derive(Debug, Clone, Default, PartialEq, Eq, thiserror::Error)]
pub struct Problems {
    listed: Vec<Problem>,
    unlisted: usize,
}

impl Problems {
    /// The first problems in the file.
    pub fn listed(&self) -> &[Problem] {
        &self.listed
    }

    /// How many more there are.
    pub fn unlisted(&self) -> usize {
        self.unlisted
    }

    pub(crate) fn push(&mut self, problem: Problem) {
        let position = self.listed.partition_point(|earlier| earlier.at <= problem.at);
        self.listed.insert(position, problem);
        if self.listed.len() > MAX_LISTED {
            self.listed.pop();
            self.unlisted += 1;
        }
    }

    /// `value`, unless there is a problem.
    pub(crate) fn or<T>(self, value: T) -> Result<T, Self> {
        if self.listed.is_empty() { Ok(value) } else { Err(self) }
    }
}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self { listed: vec![problem], unlisted: 0 }
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [only] = self.listed.as_slice() {
            return only.fmt(f);
        }
        write!(f, "{} problems", self.listed.len() + self.unlisted)?;
        self.listed.iter().try_for_each(|problem| write!(f, "\n{problem}"))?;
        if self.unlisted > 0 {
            write!(f, "\n... and {} more", self.unlisted)?;
        }
        Ok(())
    }
}
