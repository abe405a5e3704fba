//! Every route, with every role and with none.

use clearband_console::{ROUTES, Route};

use super::{ROUND, typed};
use crate::support::*;

const SEALED_BID: [&str; 4] = ["7654.32", "7,654.32", "secret-mast", "31337"];

/// Who is not turned away: Regulator, Bidder, Auditor, or the Public. This is written apart from the
/// console's own table, so that a new route must be thought about here.
fn admitted(route: &Route) -> &'static str {
    let last = route.path.replace("/markets/{market}", "").replace("/rounds/{round}", "");
    match (route.method.as_str(), last.as_str()) {
        (
            _,
            "/" | "" | "/map" | "/rounds" | "/sign-in" | "/sign-out" | "/apply" | "/time-zone"
            | "/check" | "/sign-in/email" | "/sign-in/link" | "/find",
        ) => "RBAP",
        ("POST", "/people") => "RB",
        (
            _,
            "/account" | "/account/rotate" | "/account/letters" | "/follow" | "/people"
            | "/people/remove" | "/why" | "/invoice" | "/invoice.csv" | "/invoices",
        ) => "RBA",
        ("GET", "/bidder") => "RBA",
        (
            _,
            "/bid" | "/offer" | "/withdraw" | "/upload" | "/requests.csv" | "/standing.csv"
            | "/buy" | "/withdraw-unseen",
        ) => "B",
        (
            _,
            "/leases"
            | "/leases.ics"
            | "/accounts"
            | "/statement"
            | "/statement.csv"
            | "/documents/{number}",
        ) => "RBA",
        (
            _,
            "/leases/{reference}"
            | "/leases/{reference}/licence"
            | "/leases/{reference}/licence.json",
        ) => "RBA",
        ("GET", "/billing-details") => "RBA",
        (_, "/billing-details" | "/keys" | "/keys/revoke") => "RB",
        (
            _,
            "/import"
            | "/billing"
            | "/documents/{number}/pay"
            | "/leases/{reference}/orders/{order}",
        ) => "R",
        (_, "/receipts" | "/receipts/{sequence}" | "/receipts.zip") => "B",
        (_, "/bidder" | "/terms" | "/new-market" | "/schedule" | "/open" | "/orders/{order}") => {
            "R"
        }
        (_, "/bidders" | "/disturbed" | "/holders" | "/log" | "/report" | "/export") => "RA",
        other => panic!("{other:?} has no rule in this test"),
    }
}

fn path_of(route: &Route, market: &str, round: &str) -> String {
    let order = match route.path {
        path if path.contains("{round}") => "cancel",
        path if path.contains("{reference}") => "revoke",
        _ => "pause",
    };
    let lease = clearband_register::Reference { series: 1, number: 1 }.to_string();
    let parameters = [
        ("{market}", market),
        ("{round}", round),
        ("{sequence}", "1"),
        ("{order}", order),
        ("{reference}", &lease),
        ("{number}", "INV-000001"),
    ];
    parameters.iter().fold(route.path.to_owned(), |path, (name, value)| path.replace(name, value))
}

/// Asks `route` about round 1 of `market`, with `query` as its question or its form.
fn ask(visitor: &Visitor, route: &Route, market: &str, query: &str) -> Page {
    let path = path_of(route, market, "1");
    // A copy, since some routes end a session. With no reason given, no order is carried out.
    let mut visitor = visitor.clone();
    match route.method.as_str() {
        "GET" => visitor.get(&format!("{path}?{query}")),
        _ => visitor
            .post(&path, &[typed("another", "1", "review"), vec![("once", route.path)]].concat()),
    }
}

/// Rotating is last, since it uses the key up.
fn routes() -> impl Iterator<Item = &'static Route> {
    let rotates = |route: &&Route| route.method == "POST" && route.path == "/account/rotate";
    ROUTES.iter().filter(move |route| !rotates(route)).chain(ROUTES.iter().filter(rotates))
}

async fn public_round(world: &World) -> Lot {
    call!(world.regulator.markets(), create_market, {"settings": World::settings("m"), "public": true}).unwrap();
    world.open("m", 4).await
}

#[tokio::test(flavor = "multi_thread")]
async fn every_route_admits_exactly_the_roles_that_it_should_and_guards_its_page() {
    let world = World::with_console(&[]).await;
    let (alice, lot) = (world.bidder("alice").await, public_round(&world).await);
    lot.bid(&alice, "mast", 0, "5").await;
    lot.publish().await;
    let visitors = [
        ('P', Visitor::new(&world)),
        ('A', Visitor::signed_in(&world, &world.auditor().await)),
        ('B', Visitor::signed_in(&world, &alice)),
        ('R', Visitor::signed_in(&world, &world.regulator)),
    ];
    assert!(ROUTES.len() > 50);
    for (letter, visitor) in visitors {
        for route in routes() {
            let page = ask(
                &visitor,
                route,
                "m",
                if route.path == "/bidder" { "id=alice" } else { "id=mast&market=m" },
            );
            let what = format!("{} {} by {letter}: {}", route.method, route.path, page.text());
            let is_turned_away =
                page.status == 403 || page.header("location").starts_with("/sign-in");
            assert_eq!(!is_turned_away, admitted(route).contains(letter), "{what}");
            assert!(page.status < 500, "{what}");
            assert_eq!(page.header("cache-control"), "no-store");
            let policy = page.header("content-security-policy");
            assert!(
                policy.contains("frame-ancestors 'none'")
                    && !policy.contains("unsafe")
                    && !policy.contains("http")
            );
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn no_route_shows_an_open_bid_to_anyone_but_its_bidder() {
    let world = World::with_console(&[]).await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let lot = public_round(&world).await;
    lot.bid(&alice, "secret-mast", 31337, "7654.32").await;
    let issued =
        call!(world.regulator.registry(), issue_key, {"role": "ROLE_BIDDER", "bidder": "alice"});
    let mut owner = Visitor::signed_in(&world, &alice);
    let amend = owner.get(ROUND).link("Amend").unwrap();
    assert!(!SEALED_BID.iter().any(|part| amend.contains(part)), "{amend}");

    // Everyone even has alice's own link.
    let query = format!("{}&bidder=alice&market=m", amend.split_once('?').unwrap().1);
    let leaks = |visitor: &Visitor| -> Vec<&str> {
        let shows_it = |route: &&Route| {
            let page = ask(visitor, route, "m", &query);
            assert!(!SEALED_BID.iter().any(|part| page.header("location").contains(part)));
            SEALED_BID.iter().any(|part| page.body.contains(part))
        };
        let looks = routes().filter(|route| route.path != "/account/rotate");
        looks.filter(shows_it).map(|route| route.path.rsplit('/').next().unwrap()).collect()
    };
    assert_eq!(
        leaks(&owner),
        ["{round}", "map", "bid", "withdraw", "standing.csv", "receipts", "{sequence}"]
    );
    let bobs = Visitor::signed_in(&world, &bob);
    let others =
        [world.regulator.clone(), world.auditor().await, world.member(issued.unwrap().key)];
    let others = others.map(|member| Visitor::signed_in(&world, &member));
    for outsider in others.iter().chain([&bobs, &Visitor::new(&world)]) {
        assert_eq!(leaks(outsider), [""; 0]);
    }

    lot.publish().await;
    for route in routes().filter(|route| route.path != "/account/rotate") {
        let page = ask(&bobs, route, "m", "id=secret-mast&bidder=alice&market=m");
        assert!(!SEALED_BID[..2].iter().any(|amount| page.body.contains(amount)), "{}", route.path);
    }
    let logs = world.logs();
    assert!(
        !SEALED_BID[..3].iter().chain([&alice.key.secret.as_str()]).any(|part| logs.contains(part))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn script_in_every_name_stays_text_on_every_page() {
    let name = &format!("\"'></textarea></script>{HOSTILE}");
    let world = World::with_console(&[]).await;
    let area = json!({"name": name, "geometry": {"polygons": [{"rings": [{"coordinates": [-99, -99, 99, -99, 99, 99, -99, 99]}]}]}});
    let settings = json!({
        "name": name, "model": "MODEL_POINT", "coordinates": "COORDINATES_PLANAR", "currency": name,
        "pricing": "PRICING_BIDDER", "areas": [area], "channels": [{"id": name, "licenceArea": [name]}],
        "power": [{"name": name, "interferenceRadiusM": 100}],
        "protections": [{"name": name, "circle": {"centre": {"x": 90}, "radiusM": 5}}],
        "classCredits": [{"bidderClass": name, "creditPercent": "10"}],
    });
    call!(world.regulator.markets(), create_market, {"settings": settings, "public": true})
        .unwrap();
    let bidder = json!({"bidder": {"id": name, "displayName": name, "bidderClass": name}});
    let bidder =
        world.member(call!(world.regulator.registry(), register_bidder, bidder).unwrap().key);
    call!(world.regulator.registry(), issue_key, {"role": "ROLE_AUDITOR", "label": name}).unwrap();
    let (lot, mut bidding) = (world.open(name, 4).await, Visitor::signed_in(&world, &bidder));
    let mut request = lot.request(name, 0, "5");
    (request["power"], request["oneOf"]) = (json!(name), json!(name));
    lot.submit(&bidder, request).await.unwrap();

    let encoded: String = name.bytes().map(|byte| format!("%{byte:02X}")).collect();
    let amend = bidding.get(&format!("/markets/{encoded}/rounds/1")).link("Amend").unwrap();
    let named = ["id", "bidder", "market", "next", "state", "start", "area", "power"]
        .map(|field| format!("&{field}={encoded}"));
    let query = amend.split_once('?').unwrap().1.to_owned() + &named.concat();
    let visitors = [Visitor::new(&world), Visitor::signed_in(&world, &world.regulator), bidding];
    let pages_that_name_it = || {
        let mut count = 0;
        for (visitor, route) in
            visitors.iter().flat_map(|visitor| routes().map(move |route| (visitor, route)))
        {
            let page =
                (route.path != "/account/rotate").then(|| ask(visitor, route, &encoded, &query));
            let Some(page) = page else { continue };
            assert!(!page.head.contains("<script"), "{}", page.head);
            if page.header("content-type").starts_with("text/html") {
                assert!(
                    !page.body.contains(HOSTILE) && !page.body.contains("\"'>"),
                    "{}",
                    page.body
                );
                count += usize::from(page.text().contains(HOSTILE));
            }
        }
        count
    };
    assert!(pages_that_name_it() > 40);
    call!(world.regulator.markets(), close_round, {"market": name, "round": 1, "reason": name})
        .unwrap();
    lot.ends_as(RoundState::Published).await;
    assert!(pages_that_name_it() > 40);

    let browser = super::sign_in(&world, &bidder.key.secret).await;
    browser
        .page
        .goto(&format!("{}/markets/{encoded}/rounds/1", world.console().url()))
        .await
        .unwrap();
    browser.shown_on_map().await;
    browser.press("#map", &fantoccini::key::Key::Enter).await;
    assert_says(&browser.text("#picked").await, HOSTILE);
    assert!(browser.page.get_alert_text().await.is_err());
}

#[tokio::test(flavor = "multi_thread")]
async fn no_page_has_a_serious_fault_of_accessibility_or_is_wider_than_a_phone() {
    let (world, mail) = MailServer::with_world().await;
    let (alice, lot) = (world.bidder("alice").await, public_round(&world).await);
    let person = mail.invited(&world, &alice, "", "planner@port.example").await;
    lot.bid(&alice, "mast", 0, "5").await;
    lot.bid(&alice, "quay", 50, "4").await;
    lot.publish().await;
    world.open("m", 5).await.bid(&alice, "mast", 0, "5").await;
    let (mut checked, home) = (std::collections::BTreeSet::new(), world.console().url());
    for member in [&person, &world.regulator] {
        let (browser, mut visitor) =
            (super::sign_in(&world, &member.key.secret).await, Visitor::signed_in(&world, member));
        browser.page.set_window_size(390, 800).await.unwrap();
        for (route, round) in routes()
            .filter(|route| route.method == "GET")
            .flat_map(|route| [(route, "1"), (route, "2")])
        {
            let query = if route.path == "/bidder" { "id=alice" } else { "id=mast&market=m" };
            let address = format!("{}?{query}", path_of(route, "m", round));
            let page = visitor.get(&address);
            if page.header("content-type").starts_with("text/html")
                && page.header("content-disposition").is_empty()
                && checked.insert(page.text())
            {
                browser.page.goto(&format!("{home}{address}")).await.unwrap();
                browser.check_accessibility().await;
                assert_eq!(
                    browser.value("document.documentElement.scrollWidth <= innerWidth").await,
                    true,
                    "{address}"
                );
            }
        }
        browser.value("document.body.append(document.createElement('input'))").await;
        assert_says(&browser.serious_faults().await.to_string(), "label: <input>");
    }
    assert!(checked.len() > 50, "{}", checked.len());
}
