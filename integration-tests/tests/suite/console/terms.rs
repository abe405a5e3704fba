//! Changing a market's terms in its form.

use super::sign_in;
use crate::register::street;
use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
async fn the_form_changes_what_was_typed_and_keeps_all_else() {
    let world = World::with_console(&[]).await;
    world
        .run(
            &world.regulator,
            &format!("market create {}", in_repository("examples/estuary/market.toml").display()),
        )
        .ok();
    for kind in ["band", "radio"] {
        world.run(&world.regulator, &format!("init {kind} --{kind}")).ok();
        world
            .run(&world.regulator, &format!("market create {kind}/market.toml --allow-overlap"))
            .ok();
    }
    let regulator = sign_in(&world, &world.regulator.key.secret).await;
    let names = call!(world.regulator.markets(), list_markets, {})
        .unwrap()
        .markets
        .into_iter()
        .map(|market| market.name);
    for name in names {
        let mut expected = world.regulator.settings_of(&name).await;
        for link in ["Markets", &name, "Change its terms"] {
            regulator.click(link).await;
        }
        regulator.fill(&[("Refund for a returned", "12,5")]).await;
        regulator.snap("terms").await;
        regulator.click("Preview").await;
        assert_eq!(
            regulator.value("document.querySelector('tbody').rows.length").await,
            1,
            "{}",
            regulator.text("table").await
        );
        assert_says(&regulator.text("table").await, "12.5");
        regulator.snap("changes").await;
        regulator.fill(&[("Reason", "Fewer idle leases")]).await;
        regulator.click("Replace its terms").await;
        expected.return_refund_percent = "12.5".into();
        assert_eq!(world.regulator.settings_of(&name).await, expected);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_incumbent_shows_at_once_and_rounds_that_keep_the_old_terms_say_so() {
    let world = World::with_console(&[]).await;
    world.create(&street("harbour", 3800));
    for day in [0, 1] {
        world.open_day("harbour", day).await;
    }
    let mut visitor = Visitor::signed_in(&world, &world.bidder("port").await);
    let question = "/markets/harbour?y=48&x=2&start=2150-01-01T00:00&end=2150-01-01T01:00";
    let before = visitor.get(question).text();
    assert!(
        before.matches("Place a bid").count() == 2 && !before.contains("keeps the old"),
        "{before}"
    );
    let radar = "protections = [{ name = 'radar', lat = 48, lon = 2, radius_m = 50 }]";
    world.folder.write("market.toml", street("harbour", 3800) + radar);
    world.run(&world.regulator, "market update market.toml --reason radar").ok();
    let after = visitor.get(question).text();
    assert!(
        after.contains("Not free radar") && after.matches("keeps the old").count() == 2,
        "{after}"
    );
    assert_says(&visitor.get("/markets/harbour/rounds/2").text(), "keeps the old");
}

impl Member {
    async fn settings_of(&self, market: &str) -> v1::Settings {
        call!(self.markets(), get_market, {"market": market})
            .unwrap()
            .market
            .unwrap()
            .settings
            .unwrap()
    }
}
