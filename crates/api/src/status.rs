//! Errors as gRPC statuses, with details that a program can act on.

use std::collections::HashMap;

use clearband_market::Invalid;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

/// Details travel in a header, which clients limit to 8 KiB after base64.
const DETAIL_BUDGET_BYTES: usize = 4500;

/// A status whose `ErrorInfo` carries `reason`, a constant in capitals.
pub fn refusal(code: Code, reason: &str, message: impl ToString) -> Status {
    Status::with_error_details(
        code,
        message.to_string(),
        ErrorDetails::with_error_info(reason, "clearband", HashMap::new()),
    )
}

/// `NOT_FOUND` for `what`.
pub fn not_found(what: impl std::fmt::Display) -> Status {
    refusal(Code::NotFound, "NOT_FOUND", format!("there is no {what}"))
}

/// `PERMISSION_DENIED`.
pub fn denied(message: impl ToString) -> Status {
    refusal(Code::PermissionDenied, "NOT_ALLOWED", message)
}

/// `FAILED_PRECONDITION`: the thing is not in a state that allows this.
pub fn wrong_state(reason: &str, message: impl ToString) -> Status {
    refusal(Code::FailedPrecondition, reason, message)
}

/// `RESOURCE_EXHAUSTED`. The message must name the limit.
pub fn over_limit(message: impl ToString) -> Status {
    refusal(Code::ResourceExhausted, "LIMIT", message)
}

/// `INVALID_ARGUMENT` for one field.
pub fn invalid(fault: Invalid) -> Status {
    invalid_fields(&[fault])
}

/// `INVALID_ARGUMENT`, with as many of `faults` as fit listed in a `BadRequest`.
pub fn invalid_fields(faults: &[Invalid]) -> Status {
    let short = |text: &str| text[..text.floor_char_boundary(300)].to_owned();
    let mut details = ErrorDetails::with_error_info("INVALID_FIELD", "clearband", HashMap::new());
    let (mut listed, mut bytes) = (0, 0);
    for fault in faults {
        let (field, problem) = (short(&fault.field), short(&fault.problem));
        bytes += field.len() + problem.len() + 10;
        if bytes > DETAIL_BUDGET_BYTES {
            break;
        }
        details.add_bad_request_violation(field, problem);
        listed += 1;
    }
    let first = faults.first().map(|fault| short(&fault.to_string())).unwrap_or_default();
    let message = match faults.len() {
        0 | 1 => first,
        count => format!("{count} problems, {listed} of them in the details; the first is {first}"),
    };
    Status::with_error_details(Code::InvalidArgument, message, details)
}

/// The fields that `status` blames.
pub fn faults(status: &Status) -> Vec<Invalid> {
    let violations =
        status.get_details_bad_request().map(|bad| bad.field_violations).unwrap_or_default();
    violations
        .into_iter()
        .map(|violation| Invalid::new(violation.field, violation.description))
        .collect()
}

/// The faults of a refused upload, each with the position of its request.
pub fn upload_faults(status: &Status) -> Vec<(usize, Invalid)> {
    let locate = |fault: Invalid| {
        let (position, field) = fault.field.strip_prefix("requests[")?.split_once("].")?;
        Some((position.parse().ok()?, Invalid::new(field, fault.problem)))
    };
    faults(status).into_iter().filter_map(locate).collect()
}

/// The `ErrorInfo` reason of `status`.
pub fn reason(status: &Status) -> Option<String> {
    status.get_details_error_info().map(|info| info.reason)
}

/// Whether a call's outcome is unknown, so that it should be repeated with its idempotency key.
pub fn is_transient(status: &Status) -> bool {
    let is_from_transport = std::error::Error::source(status).is_some();
    is_from_transport
        || matches!(
            status.code(),
            Code::Unavailable | Code::Cancelled | Code::DeadlineExceeded | Code::Unknown
        )
}
