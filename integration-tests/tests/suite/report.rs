//! The report in headless Chromium.

use fantoccini::Locator;
use fantoccini::key::Key;

use crate::support::*;

async fn report_of(folder: &Folder, flags: &str) -> Browser {
    folder.solve(&format!("--report report.html {flags}"));
    Browser::open(&format!("file://{}", folder.join("report.html").display())).await
}

#[tokio::test]
async fn the_report_works_by_keyboard_and_a_hostile_name_stays_text() {
    let folder = Folder::copy_of("examples/starter");
    folder.edit("requests.csv", |text| text.replace("film-unit", HOSTILE));
    let browser = report_of(&folder, "").await;
    assert_says(
        &browser.text(".figures").await.replace(',', ""),
        folder.solve("")["welfare"].as_str().unwrap(),
    );
    assert_eq!(browser.value("performance.getEntriesByType('resource').length").await, 0);

    browser.press("#time", &Key::Home).await;
    assert_eq!(browser.shown_on_map().await, "1");
    browser.press("#all-times", " ").await;
    assert_eq!(browser.shown_on_map().await, "7");
    browser.press("#layers label:last-child input", " ").await;
    assert_eq!(browser.shown_on_map().await, awards(&folder.solve("")).len().to_string());

    browser.press("#search", "alert").await;
    assert_eq!(browser.text("#rows td:nth-child(2)").await, HOSTILE);
    browser.press("#rows button", &Key::Enter).await;
    assert_says(&browser.text("#picked").await, &format!("crew-radio ({HOSTILE})"));
    assert!(browser.page.get_alert_text().await.is_err());

    let picture = "document.getElementById('map').toDataURL()";
    let before = browser.value(picture).await;
    browser.press("#map", "+").await;
    eventually("the zoom", async || (browser.value(picture).await != before).then_some(())).await;
}

#[tokio::test]
async fn the_chart_shows_the_leases_and_protections_at_the_chosen_place() {
    let folder = Folder::copy_of("examples/band");
    folder.edit("market.toml", |text| text.replace("river radar", HOSTILE));
    let browser = report_of(&folder, "").await;
    let count = async |css: &str| {
        browser.value(&format!("document.querySelectorAll('{css}').length")).await
    };
    assert!(count("#spectrum .lease").await.as_u64().unwrap() > 1);
    assert_eq!(count("#spectrum .protected").await, 0);
    browser.press("#time", &Key::Home).await;
    assert_eq!(browser.find("#map").await.attr("data-protections").await.unwrap().unwrap(), "1");

    browser.press("#search", "pier").await;
    browser.press("#rows button", &Key::Enter).await;
    assert_says(
        &browser.text("#picked").await,
        "won 3550-3590 for 18.00, 2027-01-04 12:00 to 2027-01-04 18:00 UTC (it could start from",
    );
    assert_says(&browser.text("#spectrum-note").await, &format!("protected there: {HOSTILE}"));
    // The lease is four of six channels high, and begins as the protection ends.
    let edge = async |css: &str, name: &str| {
        let value = browser
            .value(&format!("document.querySelector('{css}').parentNode.getAttribute('{name}')"))
            .await;
        value.as_str().unwrap().parse::<f64>().unwrap()
    };
    assert_eq!(
        edge(".lease", "x").await,
        edge(".protected", "x").await + edge(".protected", "width").await
    );
    assert_eq!(
        (edge(".lease", "height").await, count("#spectrum .lease").await),
        (152.0, json!(1))
    );
    assert_eq!(browser.find("#map").await.attr("data-protections").await.unwrap().unwrap(), "0");
    assert!(browser.page.get_alert_text().await.is_err());
}

#[tokio::test]
async fn thirty_thousand_requests_stay_usable_on_a_phone() {
    let folder = Folder::generated("--requests 30000 --congestion 0.5");
    let browser = report_of(&folder, "--mechanism greedy").await;
    browser.page.set_window_size(390, 844).await.unwrap();
    assert_eq!(browser.value("document.documentElement.scrollWidth <= innerWidth").await, true);
    assert!(browser.value("document.querySelectorAll('*').length").await.as_u64().unwrap() < 1000);
    browser.press("#next", &Key::Enter).await;
    assert_eq!(browser.text("#count").await, "26–50 of 30,000");
    browser.press("#search", "r0029999").await;
    assert_eq!(browser.text("#rows td").await, "r0029999");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_public_pages_show_leases_and_prices_but_no_bid_or_loser() {
    let world = World::start().await;
    let (winner, loser) = (world.bidder(HOSTILE).await, world.bidder("the-loser").await);
    let lot = world.first_round(HOSTILE).await;
    lot.bid(&winner, "mast", 0, "7654.32").await;
    lot.bid(&loser, "near", 50, "12.34").await;
    lot.bid(&loser, "lost-too", 60, "11.19").await;
    lot.publish().await;
    world.open(HOSTILE, 5).await;

    let web = world.platform.audit.addresses.web.unwrap();
    let browser = Browser::open(&format!("http://{web}/")).await;
    for link in [Locator::LinkText(HOSTILE), Locator::Css("a[href$='/rounds/1']")] {
        browser.page.find(link).await.unwrap().click().await.unwrap();
    }
    let row = browser.text("#rows").await;
    [HOSTILE, "won A", "12.34"].iter().for_each(|part| assert_says(&row, part));
    let path = browser.page.current_url().await.unwrap().path().to_owned();
    let (_, source) = http_get(web, &path);
    for hidden in ["7654.32", "7,654.32", "11.19", "the-loser", "lost-too"] {
        assert!(!source.contains(hidden), "{hidden}");
    }
    assert_eq!(http_get(web, &path.replace("rounds/1", "rounds/2")).0, 404);
}

#[tokio::test(flavor = "multi_thread")]
async fn under_bidder_pricing_the_public_sees_a_bidders_total_but_not_its_shares() {
    let world = World::start().await;
    let (export, _) = crate::bidders::lakes(&world).await;
    let result = |id: &str| export.outcome.results.iter().find(|result| result.id == id).unwrap();
    let shares = ["west-narrow", "centre-day", "east-day"].map(|id| result(id).price.unwrap());
    let total: clearband_market::Decimal = shares.iter().sum();

    let (web, path) = (world.platform.audit.addresses.web.unwrap(), "/markets/lakes/rounds/1");
    let browser = Browser::open(&format!("http://{web}{path}")).await;
    browser.press("#search", "centre-day").await;
    assert_says(&browser.text("#rows").await, &format!("{total} for 3 leases in component 0"));
    assert_says(&browser.text(".figures").await, "Bidder guarantee");
    let (_, source) = http_get(web, path);
    assert!(shares.iter().all(|share| !source.contains(&format!("\"{share}\""))));
    assert!(!source.contains("\"one_of\":"));
}
