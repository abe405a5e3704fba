use std::path::Path;

use clearband_market::{Decimal, Distribution};

use crate::{AREAS, MARKET, market, market_with, starter};

fn refusal(toml: &str) -> String {
    crate::refusal(market(toml, Path::new(".")))
}

#[test]
fn marks_numbers_strings_and_native_dates_all_read_alike() {
    for toml in [
        format!("\u{feff}{}", MARKET.replace('\n', "\r\n")),
        MARKET.replace("\"0.01\"", "0.01").replace("\"1.00\"", "1"),
        MARKET
            .replace("= 2027-01-04T00:00:00Z", "= \"2027-01-04 01:00+01:00\"")
            .replace("= 100", "= \"100.0\""),
        MARKET
            .replace("T00:00:00Z", "")
            .replace("# timezone = \"Europe/Paris\"", "timezone = \"UTC\""),
    ] {
        assert_eq!(market(toml, Path::new(".")).unwrap().settings, starter().settings);
    }
}

#[test]
fn a_mistake_is_placed_on_its_line_with_a_suggestion() {
    assert_eq!(
        refusal(&MARKET.replace("reserve_per_hour", "reserve_per_hr")),
        "market.toml line 7: reserve_per_hr: unknown key; did you mean reserve_per_hour?"
    );
    assert!(refusal(&MARKET.replace("_radius_m = 150", "_radius = 150")).contains(
        "line 30: channels[1].interference_radius: unknown key; did you mean interference_radius_m?"
    ));
    assert!(
        refusal(&MARKET.replace("= 150", "= -1"))
            .contains("line 30: channels[1].interference_radius_m: must be above 0")
    );
    assert!(
        refusal(&MARKET.replace("# objective", "objective"))
            .contains("prior: the revenue objective needs one")
    );
    assert!(refusal(&MARKET.replace("T00:00:00Z", "")).contains("set timezone"));
    assert!(refusal("name = ").contains("line 1: is not valid TOML"));
}

#[test]
fn the_starters_commented_schedule_and_prior_are_valid() {
    let (head, tail) = MARKET.split_at(MARKET.find("# [prior]").unwrap());
    let file = market(
        format!(
            "{head}{}",
            tail.replace("\n# For", "\n#For").replace("\n# ", "\n").replacen("# ", "", 1)
        ),
        Path::new("."),
    )
    .unwrap();
    assert_eq!(
        file.schedule.map(|schedule| (schedule.period, schedule.closes_before_s)),
        Some((clearband_market::Period::Seconds(86_400), 3600))
    );
    assert_eq!(
        file.into_market().unwrap().settings().prior.as_ref().unwrap().distribution,
        Distribution::Uniform { low: Decimal::ZERO, high: 40.into() }
    );
}

#[test]
fn areas_are_named_by_id_or_by_property_and_bad_ones_are_named_in_the_error() {
    let read = |extra: &str, areas: &str| {
        let toml = format!(
            "name = 'm'\nmodel = 'area'\n[areas]\nfile = 'a.json'\n{extra}\n[[channels]]\nid = 'A'"
        );
        let market =
            market_with(&toml, &[("a.json", areas)]).and_then(|file| Ok(file.into_market()?));
        market.map_or_else(
            |error| error.to_string(),
            |market| market.settings().areas.keys().cloned().collect::<Vec<_>>().join(" "),
        )
    };
    assert_eq!(read("", AREAS), "01001 01003");
    assert_eq!(read("id_property = 'NAME'", AREAS), "East West");
    assert!(
        read("id_property = 'code'", AREAS)
            .contains("feature 1: has no property \"code\"; set id_property to one of [\"name\"]")
    );
    assert_eq!(read("", &AREAS.replace("[0, 1], [1, 1]", "[1, 1], [0, 1]")), "01003");
    assert!(
        read("", &AREAS.replacen('{', r#"{"crs": {"properties": {"name": "EPSG:26718"}},"#, 1))
            .contains("export it as WGS84")
    );
}
