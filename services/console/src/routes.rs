//! Every page. The headings say whom each is for, but only the services' access table enforces it.

use axum::http::Method;
use futures::future::BoxFuture;

use crate::limits::Pace;
use crate::pages::*;
use crate::reply::Answer;
use crate::visit::Visit;

/// One method on one path.
pub struct Route {
    /// `GET`, which changes nothing, or `POST`, which needs the session's token.
    pub method: Method,
    /// The path, with its parameters in braces.
    pub path: &'static str,
    pub(crate) pace: Pace,
    pub(crate) handler: fn(&Visit) -> BoxFuture<'_, Answer>,
}

macro_rules! routes {
    ($($method:ident $path:literal $pace:ident => $handler:path,)*) => {
        &[$(Route {
            method: Method::$method,
            path: $path,
            pace: Pace::$pace,
            handler: |visit| Box::pin($handler(visit)),
        }),*]
    };
}

/// All that the console answers, besides its style and scripts under `/assets/`.
pub static ROUTES: &[Route] = routes! {
    // Anyone
    GET "/" Light => home::show,
    GET "/sign-in" Light => sign_in::form,
    POST "/sign-in" SignIn => sign_in::with_key,
    POST "/sign-in/email" Application => sign_in::send_link,
    GET "/sign-in/link" Light => sign_in::link_form,
    POST "/sign-in/link" SignIn => sign_in::with_link,
    POST "/sign-out" Light => sign_in::sign_out,
    GET "/apply" Light => apply::form,
    POST "/apply" Application => apply::send,
    GET "/time-zone" Light => account::zone_form,
    POST "/time-zone" Light => account::set_zone,
    GET "/markets/{market}" Light => market::show,
    GET "/markets/{market}/map" Light => map::of_market,
    POST "/markets/{market}/find" Light => find::places,
    GET "/rounds" Light => rounds::list,
    GET "/markets/{market}/rounds/{round}" Light => round::show,
    GET "/markets/{market}/rounds/{round}/map" Light => map::of_round,
    GET "/check" Light => lease::licence::check,
    // Any holder of a key
    GET "/account" Light => account::show,
    POST "/account/letters" Light => account::choose_letters,
    POST "/markets/{market}/follow" Light => account::follow,
    GET "/people" Light => people::list,
    POST "/people" Light => people::invite,
    GET "/people/remove" Light => people::removal_form,
    POST "/people/remove" Light => people::remove,
    GET "/account/rotate" Light => keys::rotation_form,
    POST "/account/rotate" Light => keys::rotate,
    GET "/markets/{market}/rounds/{round}/why" Light => why::show,
    GET "/markets/{market}/rounds/{round}/invoice" Light => invoice::show,
    GET "/markets/{market}/rounds/{round}/invoice.csv" Heavy => invoice::download,
    GET "/leases" Light => lease::list::show,
    GET "/leases.ics" Heavy => lease::list::download_calendar,
    GET "/leases/{reference}" Light => lease::show,
    GET "/leases/{reference}/licence" Light => lease::licence::show,
    GET "/leases/{reference}/licence.json" Light => lease::licence::download,
    GET "/leases/{reference}/orders/{order}" Light => lease::orders::form,
    POST "/leases/{reference}/orders/{order}" Light => lease::orders::give,
    GET "/accounts" Light => money::accounts,
    GET "/statement" Light => money::statement,
    GET "/statement.csv" Heavy => money::download,
    GET "/documents/{number}" Light => money::document::show,
    GET "/billing-details" Light => money::terms::details_form,
    POST "/billing-details" Light => money::terms::set_details,
    // Bidders
    GET "/markets/{market}/rounds/{round}/bid" Light => bid::start,
    POST "/markets/{market}/rounds/{round}/bid" Light => bid::advance,
    POST "/markets/{market}/rounds/{round}/offer" Light => bid::offer,
    GET "/markets/{market}/rounds/{round}/withdraw" Light => withdraw::form,
    POST "/markets/{market}/rounds/{round}/withdraw" Light => withdraw::send,
    GET "/markets/{market}/rounds/{round}/withdraw-unseen" Light => withdraw::unseen_form,
    POST "/markets/{market}/rounds/{round}/withdraw-unseen" Light => withdraw::send_unseen,
    GET "/markets/{market}/rounds/{round}/upload" Light => upload::start,
    POST "/markets/{market}/rounds/{round}/upload" Heavy => upload::advance,
    GET "/markets/{market}/rounds/{round}/requests.csv" Light => upload::blank_sheet,
    GET "/markets/{market}/rounds/{round}/standing.csv" Heavy => upload::standing_sheet,
    GET "/markets/{market}/rounds/{round}/receipts" Light => receipts::list,
    GET "/markets/{market}/rounds/{round}/receipts/{sequence}" Light => receipts::download,
    GET "/markets/{market}/rounds/{round}/receipts.zip" Heavy => receipts::download_all,
    GET "/markets/{market}/buy" Light => bid::buy::start,
    POST "/markets/{market}/buy" Light => bid::buy::advance,
    // The regulator
    GET "/bidders" Light => bidders::list,
    GET "/bidder" Light => bidders::show,
    POST "/bidder" Light => bidders::change,
    GET "/keys" Light => keys::list,
    POST "/keys" Light => keys::issue,
    GET "/keys/revoke" Light => keys::revocation_form,
    POST "/keys/revoke" Light => keys::revoke,
    GET "/new-market" Light => new_market::start,
    POST "/new-market" Heavy => new_market::advance,
    GET "/markets/{market}/terms" Light => new_market::start_from_its_terms,
    GET "/markets/{market}/schedule" Light => schedule::form,
    POST "/markets/{market}/schedule" Light => schedule::set,
    GET "/markets/{market}/open" Light => open_round::form,
    POST "/markets/{market}/open" Light => open_round::send,
    GET "/markets/{market}/orders/{order}" Light => market_orders::form,
    POST "/markets/{market}/orders/{order}" Light => market_orders::give,
    GET "/markets/{market}/rounds/{round}/orders/{order}" Light => round_orders::form,
    POST "/markets/{market}/rounds/{round}/orders/{order}" Light => round_orders::give,
    GET "/markets/{market}/import" Light => lease::import::start,
    POST "/markets/{market}/import" Heavy => lease::import::advance,
    GET "/documents/{number}/pay" Light => money::document::payment_form,
    POST "/documents/{number}/pay" Light => money::document::record_payment,
    GET "/billing" Light => money::terms::terms_form,
    POST "/billing" Light => money::terms::set_terms,
    // The regulator and auditors
    GET "/markets/{market}/disturbed" Light => lease::disturbed::show,
    GET "/holders" Light => holders::ask,
    GET "/log" Light => log::show,
    GET "/markets/{market}/rounds/{round}/invoices" Light => invoice::list,
    GET "/markets/{market}/rounds/{round}/report" Heavy => record::report,
    GET "/markets/{market}/rounds/{round}/export" Heavy => record::export,
};
