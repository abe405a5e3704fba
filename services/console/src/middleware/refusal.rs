//! What a visitor is shown when a page could not answer.

use askama::Template;
use axum::http::{Method, StatusCode};
use clearband_api::status::is_transient;
use tonic::{Code, Status};

use crate::address::with_query;
use crate::failure::Failure;
use crate::form::Form;
use crate::reply::Reply;
use crate::routes::Route;
use crate::view::problems::reworded;
use crate::view::{Page, sentence};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "refusal.html")]
struct Refusal<'a> {
    text: &'a str,
}

#[derive(Template)]
#[template(path = "away.html")]
struct Away<'a> {
    /// What was posted, to send again.
    form: Option<&'a Form>,
    here: &'a str,
}

pub(super) fn explain(failure: Failure, visit: &Visit, route: &Route) -> Reply {
    let is_post = route.method == Method::POST;
    let (code, text) = match failure {
        Failure::Plain(code, text) => (code, text),
        Failure::Call(status) if status.code() == Code::Unauthenticated => {
            return sign_in_first(visit, is_post);
        }
        Failure::Call(status) if is_transient(&status) => {
            tracing::warn!(route = route.path, code = ?status.code(), "a service is away");
            let page = Away { form: is_post.then_some(&visit.form), here: &visit.here };
            let page = Page::new("A service is away", page);
            return page.with_status(StatusCode::SERVICE_UNAVAILABLE).into();
        }
        Failure::Call(status) => {
            (http_code(&status), sentence(&reworded(status.message(), visit.clock)))
        }
    };
    let title = match code {
        StatusCode::NOT_FOUND => "Not found",
        StatusCode::FORBIDDEN => "Not allowed",
        StatusCode::TOO_MANY_REQUESTS | StatusCode::PAYLOAD_TOO_LARGE => "Over a limit",
        StatusCode::INTERNAL_SERVER_ERROR => "Something went wrong",
        _ => "That cannot be done",
    };
    Page::new(title, Refusal { text: &text }).with_status(code).into()
}

/// Either the page needs a key, or the session's key has been revoked, which ends the session.
fn sign_in_first(visit: &Visit, is_post: bool) -> Reply {
    // A link from a letter is as good without the old session, and must not lose its code.
    if visit.path() == "/sign-in/link" && visit.session.holder.is_some() && !is_post {
        return Reply::redirect(&visit.here).with_session(visit.console.vault.begin(None));
    }
    let to = with_query("/sign-in", (!is_post).then_some(("next", visit.path())));
    match visit.session.holder {
        None => Reply::redirect(to).saying("Sign in to see that page."),
        Some(ref holder) => Reply::redirect(to)
            .saying(if holder.is_person() {
                "Your session has ended."
            } else {
                "Your key is no longer valid, so you have been signed out."
            })
            .with_session(visit.console.vault.begin(None)),
    }
}

fn http_code(status: &Status) -> StatusCode {
    match status.code() {
        Code::NotFound => StatusCode::NOT_FOUND,
        Code::PermissionDenied => StatusCode::FORBIDDEN,
        Code::InvalidArgument => StatusCode::BAD_REQUEST,
        Code::FailedPrecondition | Code::AlreadyExists => StatusCode::CONFLICT,
        Code::ResourceExhausted => StatusCode::TOO_MANY_REQUESTS,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    }
}
