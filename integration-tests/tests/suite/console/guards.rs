//! Sessions, forgery and limits.

use clearband_console::ROUTES;
use clearband_local::Options;

use super::{BID, ROUND, typed};
use crate::support::*;

const SESSION: &str = "clearband-session";

fn is_signed_in(visitor: &mut Visitor) -> bool {
    visitor.get("/account").status == 200
}

#[tokio::test(flavor = "multi_thread")]
async fn a_forged_form_changes_nothing() {
    let world = World::with_console(&[]).await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let mut victim = Visitor::signed_in(&world, &alice);
    let bid = [typed("mast", "5", "send"), vec![("once", "1")]].concat();
    let forgers_token = Visitor::signed_in(&world, &world.bidder("forger").await).token();
    for token in ["", &forgers_token] {
        assert_eq!(victim.post_only(BID, &[&bid[..], &[("token", token)]].concat()).status, 403);
    }
    for (header, value) in [
        ("origin", "http://elsewhere.example"),
        ("origin", "null"),
        ("sec-fetch-site", "same-site"),
    ] {
        let mut led_astray = victim.clone();
        led_astray.headers.insert(header, value.into());
        assert_eq!(led_astray.post(BID, &bid).status, 403);
    }
    let as_a_link: String = bid.iter().map(|(name, value)| format!("{name}={value}&")).collect();
    assert!(!victim.get(&format!("{BID}?{as_a_link}")).body.contains("mast"));
    for route in ROUTES.iter().filter(|route| route.method == "POST") {
        assert_says(
            &victim.post_only(&route.path.replace(['{', '}'], ""), &[]).text(),
            "not from your present session",
        );
    }
    assert_eq!(lot.standing(&alice).await, [""; 0]);

    assert_eq!(victim.post(BID, &bid).status, 303);
    assert_eq!(lot.standing(&alice).await, ["mast 5.00"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cookie_hides_its_key_and_is_void_once_altered_or_expired() {
    let mut world = World::with_console(&[]).await;
    let mut visitor = Visitor::new(&world);
    let key = world.regulator.key.secret.clone();
    let page = visitor.post("/sign-in", &[("key", &key), ("next", "//elsewhere.example")]);
    assert_eq!(page.header("location"), "/");
    let cookie = page.header("set-cookie");
    assert!(
        cookie.contains("HttpOnly; SameSite=Lax")
            && cookie.contains("Max-Age")
            && !cookie.contains("Secure"),
        "{cookie}"
    );
    assert!(is_signed_in(&mut visitor) && !cookie.contains(&key[20..]));

    let sealed = visitor.cookies[SESSION].clone();
    for at in [0, 30, sealed.len() / 2, sealed.len() - 5] {
        let mut altered = visitor.clone();
        let other = if sealed[at..].starts_with('A') { "B" } else { "A" };
        altered.cookies.get_mut(SESSION).unwrap().replace_range(at..=at, other);
        assert!(!is_signed_in(&mut altered));
    }

    let mut remote = Visitor::new(&world);
    remote.headers.insert("host", "console.example".into());
    let cookie = remote.get("/").header("set-cookie").to_owned();
    assert!(cookie.starts_with("__Host-") && cookie.contains("Secure"), "{cookie}");

    let console = world.platform.console.as_mut().unwrap();
    console.set("CLEARBAND_SESSION_S", Some("5"));
    console.stop().await;
    console.restart().await.unwrap();
    let brief = Visitor::signed_in(&world, &world.regulator);
    assert!(is_signed_in(&mut brief.clone()));
    // This visitor ignores Max-Age, as a thief would.
    eventually("the session's end", async || (!is_signed_in(&mut brief.clone())).then_some(()))
        .await;
    assert!(is_signed_in(&mut visitor));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_revoked_or_rotated_key_ends_its_sessions() {
    let world = World::with_console(&[]).await;
    let alice = world.bidder("alice").await;
    let (mut here, mut there) =
        (Visitor::signed_in(&world, &alice), Visitor::signed_in(&world, &alice));
    let shown = here.post("/account/rotate", &[]).text();
    let secret = shown.split(' ').find(|word| word.starts_with("cb_")).unwrap();
    assert!(is_signed_in(&mut here) && !here.get("/account").body.contains(secret));
    assert_eq!(there.get("/time-zone").header("location"), "/sign-in?next=%2Ftime-zone");
    assert_says(&there.get("/sign-in").text(), "Your key is no longer valid");

    let mut regulator = Visitor::signed_in(&world, &world.regulator);
    assert_eq!(regulator.post("/keys/revoke", &[("id", &secret[3..19])]).status, 303);
    assert!(!is_signed_in(&mut here));
    let again = here.post("/sign-in", &[("key", secret)]);
    assert!(again.text().contains("unknown or revoked") && !again.body.contains(secret));
}

#[tokio::test(flavor = "multi_thread")]
async fn any_replica_can_take_the_next_step_of_a_form() {
    let world = World::with_console(&[]).await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let mut second = world
        .platform
        .start_console(&Options::new(under_test(), world.folder.path()), 2)
        .await
        .unwrap();
    let mut visitor = Visitor::signed_in(&world, &alice);
    let review = visitor.post(BID, &typed("mast", "5", "review"));
    visitor.address = second.addresses.web.unwrap();
    assert_eq!(visitor.press(&review, BID, "send").header("location"), ROUND);
    assert_eq!(lot.standing(&alice).await, ["mast 5.00"]);
    second.stop().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn sign_ins_applications_and_uploads_have_limits() {
    let world = World::with_console(&[("CLEARBAND_BEHIND_PROXY", "true")]).await;
    let (alice, upload) = (world.bidder("alice").await, format!("{ROUND}/upload"));
    world.first_round("m").await;
    let mut bidder = Visitor::signed_in(&world, &alice);
    let huge = bidder.post(&upload, &[("file\"; filename=\"huge.csv", &"x".repeat(17 << 20))]);
    assert_eq!(huge.status, 413);
    assert_says(&huge.text(), "limit of 16 MiB");
    assert_eq!(bidder.post("/apply", &[("id", &"x".repeat(9000))]).status, 413);
    assert!((0..300).any(|_| bidder.post(&upload, &[]).status == 429));

    // Only the last hop is the proxy's word, so the first changes nothing.
    let from = |first: u32, last: &str| {
        let mut visitor = Visitor::new(&world);
        visitor.headers.insert("x-forwarded-for", format!("192.0.2.{first}, {last}"));
        visitor
    };
    assert!((0..200).any(|n| from(n, "198.51.100.1").post("/sign-in", &[("key", "cb_guess")]).status == 429));
    assert!(
        (0..100)
            .any(|n| from(n, "198.51.100.1").post("/apply", &[("id", &format!("b{n}"))]).status
                == 429)
    );
    let mut applicant = from(0, "198.51.100.2");
    assert_eq!(applicant.post("/apply", &[("id", "patient")]).status, 200);
    assert_says(&applicant.post(&upload, &[]).text(), "until your application is approved");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_uploaded_market_cannot_name_a_file_on_the_server() {
    let world = World::with_console(&[]).await;
    let on_disk = in_repository("examples/lakes/districts.geojson").display().to_string();
    let toml = std::fs::read_to_string(in_repository("examples/lakes/market.toml")).unwrap();
    let toml = toml.replace("districts.geojson", &on_disk);
    let fields = [("from_files", "yes"), ("files\"; filename=\"market.toml", &toml)];
    let page = Visitor::signed_in(&world, &world.regulator).post("/new-market", &fields);
    assert_says(&page.text(), "is not among the files that were sent");
}

#[tokio::test(flavor = "multi_thread")]
async fn each_visitor_has_its_own_limit_however_the_proxy_writes_its_address() {
    let world = World::with_console(&[("CLEARBAND_BEHIND_PROXY", "true")]).await;
    let is_limited = |header: &'static str, value: String| {
        let mut visitor = Visitor::new(&world);
        visitor.headers.insert(header, value);
        visitor.post_only("/sign-in", &[]).status == 429
    };
    let forms = [
        ("x-forwarded-for", "198.51.100.N:PORT"),
        ("x-forwarded-for", "ünknown, [2001:db8:N::1]:PORT"),
        ("x-forwarded-for", "[2001:db8:N:1::1]"),
        ("x-forwarded-for", "::ffff:203.0.113.N"),
        ("forwarded", "for=192.0.2.9, proto=https;For=\"[2001:db8:N:2::1]:PORT\""),
    ];
    for (header, form) in forms {
        let from = |visitor: &str, port: u32| {
            is_limited(header, form.replace("PORT", &port.to_string()).replace('N', visitor))
        };
        assert!((1000..1200).any(|port| from("1", port)), "{form}");
        assert!(!from("2", 1000), "{form}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_refused_post_from_another_site_sets_no_cookie() {
    let world = World::with_console(&[]).await;
    for said in [Some(("sec-fetch-site", "cross-site")), Some(("origin", "null")), None] {
        for path in [BID, "/sign-in", "/sign-out", "/no-such-page", "/markets/m/rounds/1/upload"] {
            // The browser keeps the session's cookie back, since it is SameSite.
            let mut led_astray = Visitor::new(&world);
            led_astray.headers.extend(said.map(|(name, value)| (name, value.into())));
            let refusal = led_astray.post_only(path, &[]);
            assert_ne!(refusal.status, 200, "{path}");
            assert_eq!(refusal.header("set-cookie"), "", "{path} with {said:?}");
        }
    }
}
