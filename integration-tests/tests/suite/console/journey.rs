//! Whole tasks in Chromium, by clicks and keys alone.

use std::io::{BufRead, BufReader, Write};

use clearband_formats::{Sheet, Value as Cell};
use fantoccini::key::Key;

use super::sign_in;
use crate::support::*;

/// Two requests near the radar's edge, of which one has `second_bid`.
fn workbook(folder: &Folder, name: &str, day: &str, second_bid: &str) -> String {
    let row = |id: &str, lat: &str, bid: &str| {
        let (start, end) = (format!("{day} 08:00"), format!("{day} 12:00"));
        [id, lat, "4.5", "20", "low", &start, &end, bid]
            .map(|text| Cell::Text(text.into()))
            .to_vec()
    };
    let sheet = Sheet {
        headers: vec!["id", "lat", "lon", "mhz", "power", "start", "end", "bid"],
        rows: vec![row("gate", "52.1", "40"), row("yard", "52.2", second_bid)],
    };
    sheet.write_xlsx(std::fs::File::create(folder.join(name)).unwrap()).unwrap();
    folder.join(name).display().to_string()
}

async fn create_market(regulator: &Browser) {
    regulator.click("Create a market").await;
    regulator
        .fill(&[
            ("Name", "port"),
            ("Currency", "EUR"),
            ("Lower edge", "3800"),
            ("Upper edge", "3820"),
            ("Reserve for each hour", "1"),
            ("Circle 1: name", "Pilot radar"),
            ("Latitude", "51.9"),
            ("Longitude", "4.4"),
            ("Radius", "2000"),
            ("From (MHz)", "3810"),
        ])
        .await;
    regulator.click("Preview").await;
    regulator.sees("3810-3820 MHz protected in places").await;
    regulator.find("#map[data-protections='1']").await;
    regulator.click("Create the market").await;
    regulator.click("Open a round").await;
    regulator.click("Open the round").await;
    regulator.sees("The round is open.").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_whole_round_is_played_with_clicks_alone() {
    let world = World::with_console(&[]).await;
    let regulator = sign_in(&world, &world.regulator.key.secret).await;
    create_market(&regulator).await;

    let bidder = Browser::open(&world.console().url()).await;
    bidder.sees("3800-3820 MHz").await;
    bidder.click("Apply to bid").await;
    bidder.fill(&[("Short name", "north-quay"), ("Full name", "North Quay")]).await;
    bidder.click("Apply").await;
    assert!(bidder.text("#secret").await.starts_with("cb_"));
    for link in ["Markets", "Work through the queue", "north-quay"] {
        regulator.click(link).await;
    }
    regulator.fill(&[("Most requests", "10")]).await;
    regulator.click("Save and approve").await;
    regulator.sees("No applicant is waiting").await;

    // The map opens on the radar, so its middle is protected.
    bidder.click("See the markets").await;
    bidder.click("Place a bid").await;
    bidder.shown_on_map().await;
    bidder.find("#map").await.click().await.unwrap();
    for offered in
        ["Reserve: 24.00 EUR", "3800-3810 MHz usable", "3810-3820 MHz protected", "Pilot radar"]
    {
        bidder.sees(offered).await;
    }
    let start = bidder.field("From").await.prop("value").await.unwrap().unwrap();
    bidder.fill(&[("Name of this request", "crane"), ("Your bid", "100")]).await;
    bidder.click("Review the bid").await;
    bidder.click("Send the bid").await;
    bidder.sees("Your request crane is stored, with receipt 1.").await;
    assert_eq!(bidder.shown_on_map().await, "1");

    bidder.click("Upload a spreadsheet").await;
    let bad = workbook(&world.folder, "bad.xlsx", &start[..10], "plenty");
    bidder.fill(&[("Spreadsheet", &bad), ("Time zone", "UTC")]).await;
    bidder.click("Read the file").await;
    bidder.sees("Row 3, column 8bid: is not a number").await;
    bidder
        .fill(&[("Spreadsheet", &workbook(&world.folder, "good.xlsx", &start[..10], "30"))])
        .await;
    bidder.click("Read the file").await;
    bidder.sees("70.00 EUR").await;
    bidder.click("Send 2 requests").await;

    bidder.click_in_row("crane", "Amend").await;
    bidder.fill(&[("Your bid", "120")]).await;
    bidder.click("Review the bid").await;
    bidder.click("Send the bid").await;
    bidder.sees("120.00 EUR").await;

    // One rival outbids the yard, and another sets the gate's price.
    let rivals = format!(
        "id,lat,lon,mhz,power,start,hours,bid\na,52.1,4.5,20,low,{0}T08:00Z,4,25\nb,52.2,4.5,20,low,{0}T08:00Z,4,99",
        &start[..10]
    );
    world.folder.write("rival.csv", rivals);
    world.run(&world.bidder("rival").await, "bid upload port 1 rival.csv").ok();

    for link in ["Markets", "Round 1", "Close bidding"] {
        regulator.click(link).await;
    }
    regulator.fill(&[("Reason", "all bids are in")]).await;
    regulator.click("Close bidding").await;
    regulator.sees("Check this result yourself").await;

    bidder.page.refresh().await.unwrap();
    bidder.sees("Won 3800-3810 MHz").await;
    assert_eq!(bidder.shown_on_map().await, "4");
    bidder.click_in_row("yard", "Why?").await;
    bidder.sees("It was outbid.").await;
    assert_says(&bidder.text("table").await, "rival");
    assert!(!bidder.text("main").await.contains("99.0"));
    bidder.click("Round 1").await;
    bidder.click("Invoice").await;
    bidder.sees("Total to pay49.00 EUR").await;
    bidder.click("Round 1").await;
    bidder.click("Receipts").await;
    let receipt = bidder.download("Download", "port-round-1-receipt-1.json").await;

    let export = regulator.download("Download the export", "port-round-1.json").await;
    std::fs::copy(export, world.folder.join("port-round-1.json")).unwrap();
    let command = regulator.text("#verify").await.replace("clearband ", "");
    assert_says(&command, &world.platform.secrets.public_key().unwrap().to_string());
    world.folder.run(&format!("{command} --receipt {}", receipt.display())).ok();
    regulator.click("Full report").await;
    regulator.sees("1–5 of 5").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_market_of_areas_is_made_from_files_and_an_area_is_picked_by_keyboard() {
    let world = World::with_console(&[]).await;
    let browser = sign_in(&world, &world.regulator.key.secret).await;
    let file = |name| in_repository("examples/lakes").join(name).display().to_string();
    browser.click("Create a market").await;
    browser.click("From files").await;
    browser.fill(&[("market.toml", &file("market.toml"))]).await;
    browser.click("Preview").await;
    browser.sees("districts.geojson: is not among the files that were sent").await;
    browser
        .fill(&[("market.toml", &[file("market.toml"), file("districts.geojson")].join("\n"))])
        .await;
    browser.click("Preview").await;
    browser.click("Create the market").await;

    browser.shown_on_map().await;
    browser.press("#map", &format!("{}{}{}", Key::Left, Key::Up, Key::Enter)).await;
    let area = browser.field("Area").await.prop("value").await.unwrap().unwrap();
    assert_says(
        &std::fs::read_to_string(file("districts.geojson")).unwrap(),
        &format!("\"{area}\""),
    );
    browser.click("Check this place").await;
    browser.sees("Free for the whole of").await;
    let elsewhere = "performance.getEntriesByType('resource').filter(one => !one.name.startsWith(location.origin))";
    assert_eq!(browser.value(elsewhere).await, json!([]));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_map_asks_the_operators_tile_server_after_a_click_and_tells_it_no_path() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let tiles = format!("http://{}/{{z}}/{{x}}/{{y}}.png", server.local_addr().unwrap());
    let world = World::with_console(&[("CLEARBAND_MAP_TILES", &tiles)]).await;
    for command in ["init --band", "market create market.toml --public"] {
        world.run(&world.regulator, command).ok();
    }
    let asked = std::thread::spawn(move || {
        let mut stream = server.accept().unwrap().0;
        let lines = BufReader::new(&stream).lines().map(Result::unwrap);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        stream.write_all(b"HTTP/1.0 404 Not Found\r\n\r\n").unwrap();
        head.join("\n")
    });
    let browser = Browser::open(&format!("{}/markets/midtown", world.console().url())).await;
    browser.sees("will see where you look").await;
    assert!(!asked.is_finished());
    browser.control("", "Show streets").await.click().await.unwrap();
    eventually("a tile", async || asked.is_finished().then_some(())).await;
    let head = asked.join().unwrap();
    let path: Vec<f64> =
        head.split(['/', '.']).skip(1).take(3).map(|part| part.parse().unwrap()).collect();
    // Where New York is on a map of the world.
    let [across, down] = [path[1], path[2]].map(|tile| tile / path[0].exp2());
    assert!((across - 0.2945).abs() < 0.002 && (down - 0.3758).abs() < 0.002, "{head}");
    assert!(!head.contains("midtown"), "{head}");
}

#[tokio::test(flavor = "multi_thread")]
async fn thirty_thousand_requests_are_paged_and_all_on_a_map_that_still_moves() {
    let world = World::with_console(&[]).await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let request = |n: u32| {
        let mut request = lot.request(&format!("r{n:05}"), n % 200 * 300, "5");
        request["point"]["y"] = json!(n / 200 * 300);
        request
    };
    lot.upload(&alice, (0..30_000).map(request).collect(), "").await.unwrap();
    let browser = sign_in(&world, &alice.key.secret).await;
    browser.click("Round 1").await;
    browser.click("Next page").await;
    assert_eq!(browser.value("document.querySelectorAll('tbody tr').length").await, 50);
    assert_eq!(browser.text("tbody td").await, "r00050");
    assert_eq!(browser.shown_on_map().await, "30000");
    browser.press("#map", &format!("++++++++{}", Key::Enter)).await;
    browser.find("#map[data-scale$=' m']").await;
    browser.press("#map", &format!("0{}", Key::Enter)).await;
    browser.sees("(alice): awaiting the result").await;
}
