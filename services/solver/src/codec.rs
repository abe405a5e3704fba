//! Tasks and answers as bytes, for the wire and the database. The rules version fixes the layout.

use clearband_market::RulesVersion;
use clearband_mechanism::{Answer, Error, Task, TaskV1};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Encodes tasks.
pub fn encode_tasks(
    version: RulesVersion,
    tasks: impl Iterator<Item = Task>,
) -> Result<Vec<u8>, Error> {
    Ok(match version {
        RulesVersion::V1 => encode(&tasks.map(TaskV1::try_from).collect::<Result<Vec<_>, _>>()?),
        RulesVersion::V2 | RulesVersion::V3 => encode(&tasks.collect::<Vec<_>>()),
    })
}

/// Decodes tasks, and checks that they are safe to run.
pub fn decode_tasks(version: RulesVersion, bytes: &[u8]) -> Result<Vec<Task>, Error> {
    let tasks: Vec<_> = match version {
        RulesVersion::V1 => decode::<TaskV1>(bytes, "task")?.into_iter().map(Task::from).collect(),
        RulesVersion::V2 | RulesVersion::V3 => decode(bytes, "task")?,
    };
    tasks.iter().try_for_each(Task::check).map(|()| tasks)
}

/// Encodes answers, which have one layout in every version.
pub fn encode_answers(answers: &[Answer]) -> Vec<u8> {
    encode(answers)
}

/// Decodes answers. `Clearing::absorb` checks that they fit.
pub fn decode_answers(bytes: &[u8]) -> Result<Vec<Answer>, Error> {
    decode(bytes, "answer")
}

fn encode<T: Serialize>(items: &[T]) -> Vec<u8> {
    postcard::to_stdvec(items).expect("tasks and answers are plain lists and numbers")
}

fn decode<T: DeserializeOwned>(bytes: &[u8], what: &'static str) -> Result<Vec<T>, Error> {
    postcard::from_bytes(bytes).map_err(|_| Error::Malformed(what))
}
