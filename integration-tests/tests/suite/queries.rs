//! The audit service's questions and answers.

use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
async fn each_query_answers_from_the_record() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let (first, auditor) = (world.first_round_by_mdca("m").await, world.auditor().await);
    first.bid(&alice, "a", 0, "3").await;
    first.amend(&alice, first.request("a", 0, "8")).await.unwrap();
    first.bid(&bob, "b", 50, "5").await;
    first.bid(&bob, "far", 1000, "2").await;
    first.publish().await;
    let second = world.open("m", 5).await;
    second.bid(&bob, "b", 50, "6").await;
    second.publish().await;
    world.open("m", 6).await;

    let ask = |query: &str, pointer: &str| -> Value {
        let items = world.run(&auditor, &format!("audit {query} --json")).json();
        items
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item.pointer(pointer).unwrap().clone())
            .collect()
    };
    assert_eq!(ask("rounds m", "/number"), json!([3, 2, 1]));
    assert_eq!(ask("rounds --state published --from 2027-01-05T12:00:00Z", "/number"), json!([2]));
    assert_eq!(ask("results m 1", "/request/id"), json!(["a", "b", "far"]));
    assert_eq!(ask("bidder bob", "/round"), json!([2, 1, 1]));
    assert_eq!(ask("history m 1 a", "/request/bid"), json!(["3.00", "8.00"]));
    assert_eq!(ask("stats m", "/totals/welfare"), json!(["10.00", "6.00"]));
    assert_eq!(
        ask("actions m --limit 3", "/action"),
        json!(["create_market", "open_round", "close_round"])
    );
    let holders = |day: u32, place: &str| {
        ask(&format!("holders m --at 2027-01-0{day}T12:00:00Z {place}"), "/request/id")
    };
    assert_eq!(holders(4, ""), json!(["a", "far"]));
    assert_eq!(holders(4, "--x 60 --y 60"), json!(["a"]));
    assert_eq!(holders(4, "--x 90 --y 90"), json!([]), "inside the bounding box, outside the disc");
    assert_eq!(holders(5, "--x 60 --y 60"), json!(["b"]));

    let explained = world.run(&auditor, "audit explain m 1 b --json").json();
    assert_eq!(
        (&explained["rule"], &explained["wins_from"]),
        (&json!("MECHANISM_MDCA"), &json!("8.01"))
    );
    assert_eq!(
        explained["blockers"],
        json!([{
            "bidder": "alice", "id": "a", "bid": "8.00", "alternative": false, "parts": [], "channel": "A", "channels": ["A"],
            "interval": {"start": "2027-01-04T00:00:00+00:00", "end": "2027-01-05T00:00:00+00:00"},
        }])
    );
    let winner =
        call!(auditor.audit(), explain_result, {"market": "m", "round": 1, "id": "a"}).unwrap();
    assert_eq!(
        json!(winner.options.iter().map(|o| [&o.channel, &o.value]).collect::<Vec<_>>()),
        json!([["A", "8.00"], ["", "5.00"]])
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn pages_hold_every_result_once() {
    let world = World::start().await;
    let lot = world.load("m", &Folder::generated("--requests 95").round()).await;
    lot.publish().await;
    let page = async |token: String| {
        call!(world.regulator.audit(), list_round_results, {"market": "m", "round": 1, "pageSize": 10, "pageToken": token})
            .inspect(|page| assert!(page.results.len() <= 10))
            .map(|page| (page.results, page.next_page_token))
    };
    let results = clearband_api::all_pages(usize::MAX, &page).await.unwrap();
    assert!(results.iter().map(|result| result.sequence).eq(1..=95));
    assert_refused(page("nonsense".into()).await, Code::InvalidArgument, "page_token");
}

#[tokio::test(flavor = "multi_thread")]
async fn explaining_a_winner_in_any_tile_gives_its_price() {
    let world = World::start().await;
    let folder = Folder::generated("--requests 60 --channels 2 --congestion 3");
    folder.edit("market.toml", |text| {
        text + "\n[budgets]\nmdca = 10\nlayered = 30\nrepack = 30\ntables = 0\n"
    });
    let export = world.load("m", &folder.round()).await.publish().await;
    assert!(export.outcome.totals.counts.tiled > 30);
    for (id, (_, price)) in awards(&json!(export.outcome)) {
        let explained =
            call!(world.regulator.audit(), explain_result, {"market": "m", "round": 1, "id": id});
        assert_eq!(explained.unwrap().wins_from, price, "{id}");
    }
}
