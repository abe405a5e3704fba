//! The page that asks before a change that cannot simply be taken back.

use askama::Template;

use crate::form::{Form, Input};
use crate::view::Facts;

#[derive(Template)]
#[template(path = "confirm.html")]
pub(super) struct Confirm<'a> {
    pub(super) form: &'a Form,
    /// Where it is posted.
    pub(super) action: &'a str,
    /// What will happen.
    pub(super) consequence: &'a str,
    /// What it will happen to.
    pub(super) facts: Facts,
    pub(super) fields: Vec<Input>,
    pub(super) button: &'a str,
    pub(super) is_final: bool,
    /// Where to go instead.
    pub(super) back: &'a str,
}

/// The field of an order that is logged.
pub(super) fn reason(form: &Form) -> Input {
    form.text("reason", "Reason")
        .hint("It is kept in the action log, which auditors read.")
        .required()
}
