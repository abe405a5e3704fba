//! People, their links and their letters, with a real mail server.

mod letters;
mod links;
mod seal;

const CHIEF: &str = "chief@regulator.example";
const PLANNER: &str = "planner@port.example";
const CLERK: &str = "clerk@port.example";
