//! Tasks and answers as bytes, for the wire and the database. The rules version fixes the layout.

use clearband_mechanism::{Answer, Error, Task};

/// Encodes tasks or answers.
pub fn encode<T: serde::Serialize>(items: &[T]) -> Vec<u8> {
    postcard::to_stdvec(items).expect("tasks and answers are plain lists and numbers")
}

/// Decodes tasks, and checks that they are safe to run.
pub fn decode_tasks(bytes: &[u8]) -> Result<Vec<Task>, Error> {
    let tasks: Vec<Task> = postcard::from_bytes(bytes).map_err(|_| Error::Malformed("task"))?;
    tasks.iter().try_for_each(Task::check).map(|()| tasks)
}

/// Decodes answers. `Clearing::absorb` checks that they fit.
pub fn decode_answers(bytes: &[u8]) -> Result<Vec<Answer>, Error> {
    postcard::from_bytes(bytes).map_err(|_| Error::Malformed("answer"))
}
