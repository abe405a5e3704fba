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
        (_, "/" | "" | "/map" | "/rounds" | "/sign-in" | "/sign-out" | "/apply" | "/time-zone") => {
            "RBAP"
        }
        (
            _,
            "/account" | "/account/rotate" | "/why" | "/invoice" | "/invoice.csv" | "/invoices",
        ) => "RBA",
        ("GET", "/bidder") => "RBA",
        (_, "/bid" | "/offer" | "/withdraw" | "/upload" | "/requests.csv" | "/leases") => "B",
        (_, "/receipts" | "/receipts/{sequence}" | "/receipts.zip") => "B",
        (
            _,
            "/bidder" | "/keys" | "/keys/revoke" | "/new-market" | "/schedule" | "/open"
            | "/orders/{order}",
        ) => "R",
        (_, "/bidders" | "/holders" | "/log" | "/report" | "/export") => "RA",
        other => panic!("{other:?} has no rule in this test"),
    }
}

/// Asks `route` about round 1 of `market`, with `query` as its question or its form.
fn ask(visitor: &Visitor, route: &Route, market: &str, query: &str) -> Page {
    let order = if route.path.contains("{round}") { "cancel" } else { "pause" };
    let parameters =
        [("{market}", market), ("{round}", "1"), ("{sequence}", "1"), ("{order}", order)];
    let path = parameters
        .iter()
        .fold(route.path.to_owned(), |path, (name, value)| path.replace(name, value));
    // A copy, since some routes end a session. With no reason given, no order is carried out.
    let mut visitor = visitor.clone();
    match route.method.as_str() {
        "GET" => visitor.get(&format!("{path}?{query}")),
        _ => visitor.post(&path, &typed("another", "1", "review")),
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
    assert_eq!(leaks(&owner), ["{round}", "map", "bid", "withdraw", "receipts", "{sequence}"]);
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
