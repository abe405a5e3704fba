//! A bid for several sites and times, in Chromium.

use super::{pick_times, sign_in};
use crate::support::*;

const MARKET: &str = r#"
name = "park"
model = "point"
coordinates = "planar"
currency = "EUR"
reserve_per_hour = 1
band = { low_mhz = 3800, high_mhz = 3820, channel_mhz = 10, interference_radius_m = 100 }
protections = [{ name = "radar", x = 5000, y = 0, radius_m = 300, low_mhz = 3810 }]
"#;

#[tokio::test(flavor = "multi_thread")]
async fn three_evenings_at_two_sites_are_bid_for_amended_and_won() {
    let world = World::with_console(&[]).await;
    world.folder.write("market.toml", MARKET);
    for command in [
        "market create market.toml",
        "round open park --start 2027-06-07T00:00Z --end 2027-06-14T00:00Z",
    ] {
        world.run(&world.regulator, command).ok();
    }
    let festival = sign_in(&world, &world.bidder("festival").await.key.secret).await;
    festival.click("Place a bid").await;
    pick_times(&festival, "2027-06-11T18:00", "2027-06-11T22:00").await;
    festival
        .fill(&[("Name of this request", "weekend"), ("x,", "0"), ("y,", "0"), ("Your bid", "100")])
        .await;
    festival.click("Add another site or time").await;
    festival.sees("site 1 (0, 0), 2027-06-11 18:00 to 2027-06-11 22:00").await;
    festival
        .fill(&[
            ("Name of this part", "lake"),
            ("x,", "5000"),
            ("Repeat", "daily"),
            ("How many times", "3"),
        ])
        .await;
    for offered in [
        "Reserve: 24.00 EUR, summed over 6 parts",
        "Blocks that suit every part: 3800-3810",
        "3810-3820the protection",
    ] {
        festival.sees(offered).await;
    }
    assert_says(&festival.text("#offer tbody td").await, "lake");

    festival.fill(&[("How many times", "4")]).await;
    festival.click("Review the bid").await;
    festival.sees("is outside the window").await;
    festival.fill(&[("How many times", "3")]).await;
    festival.click("Review the bid").await;
    festival.sees("6. site 1").await;
    festival.click("Send the bid").await;
    festival.sees("Your request weekend is stored, with receipt 1.").await;
    assert_eq!(festival.shown_on_map().await, "6");

    // The last evening at the first site ends an hour sooner, and the one before is opened and left.
    festival.click_in_row("weekend", "Amend").await;
    pick_times(&festival, "2027-06-13T18:00", "2027-06-13T21:00").await;
    festival.click("Change").await;
    festival.click("Add another site or time").await;
    festival.click("Remove it").await;
    festival.fill(&[("Your bid", "120")]).await;
    festival.press("#field-bid", &fantoccini::key::Key::Enter).await;
    festival.sees("Reserve: 23.00 EUR, summed over 6 parts").await;
    festival.click("Send the bid").await;
    festival.sees("is amended, with receipt 2.").await;

    let rival =
        "bid submit park 1 van --x 5010 --y 0 --start 2027-06-12T19:00Z --duration 1h --bid 45";
    world.run(&world.bidder("rival").await, rival).ok();
    world.run(&world.regulator, "round close park 1 --reason done --wait").ok();

    festival.page.refresh().await.unwrap();
    festival.sees("weekendWon 3800-3810 MHzPackage of 6 parts").await;
    festival.sees("120.00 EUR45.00 EUR").await;
    // A published round's map shows one moment, and so the two sites of one evening.
    assert_eq!(festival.shown_on_map().await, "2");
    festival.click_in_row("weekend", "Why?").await;
    festival.sees("Blocks that were ruled out").await;
    festival.sees("18:00 to 21:00").await;
    festival.click("Round 1").await;
    festival.click("Invoice").await;
    festival.sees("Total to pay45.00 EUR").await;
}
