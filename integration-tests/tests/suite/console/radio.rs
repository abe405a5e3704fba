//! A market that is sold by link budget, in Chromium.

use super::sign_in;
use crate::support::*;

async fn create_market(regulator: &Browser, terrain: &str) {
    regulator.click("Create a market").await;
    regulator
        .fill(&[
            ("Name", "isle"),
            ("Currency", "EUR"),
            ("A request is for", "radio"),
            ("Lower edge", "3800"),
            ("Upper edge", "3820"),
            ("Terrain", terrain),
        ])
        .await;
    let receiver = [
        ("name", HOSTILE),
        ("lat", "35.1"),
        ("lon", "-39.84"),
        ("height_m", "8"),
        ("max_interference_dbm_per_mhz", "-119"),
        ("low_mhz", "3810"),
    ];
    for (key, text) in receiver {
        regulator.press(&format!("[name=receiver_0_{key}]"), text).await;
    }
    regulator.snap("form").await;
    regulator.click("Preview").await;
    regulator.sees("Longley-Rice").await;
    regulator.find("#map[data-relief=true]").await;
    regulator.snap("preview").await;
    regulator.click("Create the market").await;
    regulator.snap("market").await;
    regulator.click("Open a round").await;
    regulator.click("Open the round").await;
    regulator.sees("The round is open.").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_aimed_antenna_is_bid_for_and_the_profile_of_its_loss_is_opened() {
    let (world, island) = (World::with_console(&[]).await, Folder::island());
    let regulator = sign_in(&world, &world.regulator.key.secret).await;
    create_market(&regulator, island.join("island.tif").to_str().unwrap()).await;

    let bidder = sign_in(&world, &world.bidder("festival").await.key.secret).await;
    bidder.click("Place a bid").await;
    bidder.find("#map[data-relief=true]").await;
    let start = bidder.field("From").await.prop("value").await.unwrap().unwrap();
    bidder
        .fill(&[
            ("Name of this request", "stage"),
            ("Latitude", "35.094"),
            ("Longitude", "-39.851"),
            ("Power", "medium"),
            ("Antenna height", "10"),
            ("Aimed toward", "270"),
            ("Beamwidth", "65"),
            ("Your bid", "40"),
        ])
        .await;
    for offered in ["Aim of stage", "3810-3820 MHz closed by a receiver", "the request alone is"] {
        bidder.sees(offered).await;
    }
    bidder.snap("bid").await;
    bidder.click("Review the bid").await;
    bidder.snap("review").await;
    bidder.click("Send the bid").await;
    bidder.sees("Your request stage is stored").await;

    let rival = format!(
        "bid submit isle 1 summit --lat 35.105 --lon=-39.878 --power medium --height-m 30 \
         --channels 3800-3810 --start {start}Z --duration 24h --bid 99"
    );
    world.run(&world.bidder("rival").await, &rival).ok();
    world.run(&world.regulator, "round close isle 1 --reason done --wait").ok();

    bidder.page.refresh().await.unwrap();
    bidder.snap("round").await;
    bidder.click_in_row("stage", "Why?").await;
    bidder.find("#clashes details.path[open] svg .ground").await;
    let clash = bidder.text("#clashes").await;
    for line in ["stage, 10.0 m up", "30.0 m up", "Free space", "cannot share a channel"] {
        assert_says(&clash, line);
    }
    assert_says(&bidder.text("#closures").await, HOSTILE);
    assert!(bidder.page.get_alert_text().await.is_err());
    bidder.snap("why").await;
}
