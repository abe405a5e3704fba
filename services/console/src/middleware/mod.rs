//! What happens to every request before and after its page: cookies, limits, refusals and layout.

mod layout;
mod refusal;

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::Body;
use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use prometheus::{HistogramVec, register_histogram_vec};

use crate::assets;
use crate::failure::Failure;
use crate::form::Form;
use crate::headers::{Browser, protect};
use crate::limits::{Pace, Turn};
use crate::reply::{Answer, Content, Reply};
use crate::routes::{ROUTES, Route};
use crate::session::Jar;
use crate::state::Console;
use crate::view::Clock;
use crate::visit::Visit;

static NO_SUCH_PAGE: Route = Route {
    method: Method::GET,
    path: "unknown",
    pace: Pace::Light,
    handler: |_| Box::pin(async { Err(Failure::not_found()) }),
};

static PAGE_SECONDS: LazyLock<HistogramVec> = LazyLock::new(|| {
    let labels = &["route", "status"];
    register_histogram_vec!("clearband_page_seconds", "Time to answer a request", labels)
        .expect("a new metric")
});

pub(crate) fn router(console: &Arc<Console>) -> Router {
    let handler = |route: &'static Route| {
        let console = Arc::clone(console);
        // A task of its own runs to its end, and keeps its turn, though the browser goes away.
        async move |request: Request| {
            let answered = tokio::spawn(answer(console, route, request)).await;
            answered.unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
        }
    };
    let mut router = Router::new().route("/assets/{name}", get(assets::serve));
    for route in ROUTES {
        let is_post = route.method == Method::POST;
        router = router
            .route(route.path, if is_post { post(handler(route)) } else { get(handler(route)) });
    }
    router.fallback(handler(&NO_SUCH_PAGE)).method_not_allowed_fallback(handler(&NO_SUCH_PAGE))
}

async fn answer(console: Arc<Console>, route: &'static Route, request: Request) -> Response {
    let (began, (mut parts, body)) = (Instant::now(), request.into_parts());
    let browser = Browser::of(&parts, console.is_behind_proxy);
    let mut jar = console.vault.open(&parts.headers, browser.is_secure);
    let clock = Clock(jar.zone().unwrap_or(console.time_zone));
    let mut visit = Visit::new(Arc::clone(&console), jar.session(), clock, &parts.uri);
    if let Ok(parameters) = RawPathParams::from_request_parts(&mut parts, &()).await {
        visit.parameters = parameters.iter().map(|(k, v)| (k.to_owned(), v.to_owned())).collect();
    }

    let answered = admit(&mut visit, route, &browser, &parts, body).await;
    // A POST from another site comes with no cookie, though the browser may have one. A cookie in
    // our refusal would replace that, and so sign the visitor out.
    let leaves_cookies_alone =
        answered.is_err() && parts.method != Method::GET && !jar.has_session();
    let reply = answered.unwrap_or_else(|failure| refusal::explain(failure, &visit, route));
    let mut response = deliver(reply, visit, &mut jar);
    if !leaves_cookies_alone {
        jar.write(response.headers_mut());
    }
    protect(response.headers_mut(), &console.tiles, &browser);

    // Only the route's pattern: a path holds names, and a query may hold a place.
    let labels = [route.path, response.status().as_str()].map(str::to_owned);
    PAGE_SECONDS.with_label_values(&labels).observe(began.elapsed().as_secs_f64());
    response
}

/// Checks who is asking, how often and from which page, and then lets the route answer.
async fn admit(
    visit: &mut Visit,
    route: &Route,
    browser: &Browser,
    parts: &Parts,
    body: Body,
) -> Answer {
    const READING_TIME: Duration = Duration::from_secs(120);
    let console = Arc::clone(&visit.console);
    console.limits.count(route.pace, browser.address, visit.session.holder.as_ref())?;
    visit.identify(route.pace).await?;
    let _turn = wait_if_heavy(&console, route, visit).await?;
    if route.method == Method::POST {
        if browser.is_from_another_site {
            return Err(Failure::forged());
        }
        let blank = Form::new(&visit.session, visit.clock);
        let reading = blank.read(&parts.headers, body, route.pace.max_bytes());
        let too_slow =
            |_| Failure::plain(StatusCode::REQUEST_TIMEOUT, "The form took too long to arrive.");
        visit.form = tokio::time::timeout(READING_TIME, reading).await.map_err(too_slow)??;
    }
    (route.handler)(visit).await
}

/// A heavy request waits for its caller's turn, which it holds while it is worked on.
async fn wait_if_heavy<'a>(
    console: &'a Console,
    route: &Route,
    visit: &Visit,
) -> Result<Option<Turn<'a>>, Failure> {
    if route.pace != Pace::Heavy {
        return Ok(None);
    }
    let holder = visit.holder()?;
    // Anyone can become an applicant.
    if visit.is_applicant() {
        let text = "This must wait until your application is approved.";
        return Err(Failure::plain(StatusCode::FORBIDDEN, text));
    }
    Ok(console.limits.wait_for_turn(holder).await)
}

fn deliver(reply: Reply, mut visit: Visit, jar: &mut Jar) -> Response {
    if let Some(session) = reply.session {
        jar.replace_session(&session);
        visit.session = session;
    }
    if let Some(zone) = reply.zone {
        jar.replace_zone(zone);
    }
    match reply.content {
        Content::Page(page) => {
            jar.keep_session(&visit.session);
            layout::lay_out(*page, &visit, jar.take_notice())
        }
        Content::Redirect { to, notice } => {
            notice.into_iter().for_each(|notice| jar.leave_notice(&notice));
            axum::response::Redirect::to(&to).into_response()
        }
        Content::Raw(response) => response,
    }
}
