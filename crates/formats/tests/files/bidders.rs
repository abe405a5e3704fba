//! Pricing, alternatives, credits and caps, in market.toml and in request files.

use clearband_market::Ticks;
use proptest::prelude::*;

use crate::*;

/// Two areas and 60 MHz, with `terms` on line 3 and `tables` at the end.
fn districts(terms: &str, tables: &str) -> Result<MarketFile, Problems> {
    let toml = format!(
        "name = 'm'\nmodel = 'area'\n{terms}\ntime_step = '1h'\nareas.file = 'a.json'\n\
         [band]\nlow_mhz = 100\nhigh_mhz = 160\nchannel_mhz = 10\n{tables}"
    );
    market_with(&toml, &[("a.json", AREAS)])
}

#[derive(Debug, Clone, Default)]
struct Ask {
    bidder: usize,
    area: usize,
    start: u32,
    hours: u32,
    slack: u32,
    mhz: u32,
    one_of: Option<u8>,
}

fn file_of(asks: &[Ask]) -> String {
    let time = |hour: u32| format!("2027-01-04T{hour:02}:00:00Z");
    let row = |(id, Ask { bidder, area, start, hours, slack, mhz, one_of }): (usize, &Ask)| {
        let (area, label) =
            (["01001", "01003"][*area], one_of.map(|n| n.to_string()).unwrap_or_default());
        format!(
            "r{id},b{bidder},{area},{},{hours},{},{mhz},{label},9\n",
            time(*start),
            time(start + slack)
        )
    };
    let rows: String = asks.iter().enumerate().map(row).collect();
    format!("id,bidder,area,start,hours,latest_start,mhz,One of,bid\n{rows}")
}

fn capped(asks: &[Ask]) -> Result<(Round, String), Problems> {
    read_noting(
        districts("pricing = 'bidder'\nmax_mhz_per_bidder = 40", "").unwrap(),
        &file_of(asks),
    )
}

/// The most that `asks` hold at any hour for the bidder and the area of the last.
fn most_mhz(asks: &[&Ask]) -> u32 {
    let last = asks[asks.len() - 1];
    let at = |hour: u32| {
        let running = asks.iter().filter(|ask| {
            (ask.bidder, ask.area) == (last.bidder, last.area)
                && (ask.start..ask.start + ask.slack + ask.hours).contains(&hour)
        });
        let widths =
            |label| running.clone().filter(move |ask| ask.one_of == label).map(|ask| ask.mhz);
        widths(None).sum::<u32>()
            + [0, 1].map(|n| widths(Some(n)).max().unwrap_or(0)).iter().sum::<u32>()
    };
    (0..24).map(at).max().unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 4, ..Default::default() })]

    #[test]
    fn exactly_the_rows_that_would_pass_the_cap_are_refused(
        asks in prop::collection::vec((0..2_usize, 0..2_usize, 0..8_u32, 1..5_u32, 0..3_u32, 1..6_u32, prop::option::of(0..2_u8)), 1..30),
    ) {
        let ask = |(bidder, area, start, hours, slack, width, one_of)| Ask { bidder, area, start, hours, slack, mhz: 10 * width, one_of };
        let asks: Vec<_> = asks.into_iter().map(ask).collect();
        let refusal = capped(&asks).err().map(|problems| problems.to_string()).unwrap_or_default();
        let mut kept = Vec::new();
        for (row, ask) in asks.iter().enumerate() {
            kept.push(ask);
            let is_over = most_mhz(&kept) > 40;
            kept.truncate(kept.len() - usize::from(is_over));
            prop_assert_eq!(refusal.contains(&format!("line {},", row + 2)), is_over, "{}", refusal);
        }
    }
}

#[test]
fn a_request_that_passes_the_cap_is_told_which_it_overlaps() {
    let ask = |start, hours, mhz| Ask { start, hours, mhz, ..Ask::default() };
    let refusal =
        capped(&[ask(8, 1, 20), ask(9, 3, 20), ask(10, 2, 10), ask(8, 3, 20)]).unwrap_err();
    assert_says(
        &refusal.to_string(),
        "50 MHz in \"01001\" at 2027-01-04T10:00:00Z, over the cap of 40 MHz; it overlaps \"r1\", \"r2\"",
    );
    let drawn = "id,bidder,geometry,start,hours,bid\na,b,\"POLYGON((0 0,1 0,1 1,0 0))\",2027-01-04T09:00:00Z,1,9";
    let file = districts("max_mhz_per_bidder = 40", "").unwrap();
    assert_says(&read_noting(file, drawn).unwrap_err().to_string(), "counts by named area");
}

#[test]
fn alternatives_need_bidder_pricing_and_a_lone_label_gets_a_note() {
    let ask =
        |bidder, label| Ask { bidder, hours: 1, mhz: 10, one_of: Some(label), ..Ask::default() };
    let asks = [ask(0, 1), ask(0, 1), ask(1, 1), ask(1, 2), ask(1, 2)];
    let refusal = read_noting(districts("", "").unwrap(), &file_of(&asks)).unwrap_err();
    assert_says(&refusal.to_string(), "one_of: alternatives need pricing = \"bidder\"");
    assert_says(&capped(&asks).unwrap().1, "one_of \"1\" is on only one");
    assert_eq!(capped(&asks[..2]).unwrap().1, "");
}

#[test]
fn terms_that_cannot_hold_are_refused_with_their_cause() {
    let revenue = "objective = 'revenue'\nprior = {kind = 'exponential', mean = 5}";
    let credit = |percent: &str| format!("[classes.small]\ncredit_percent = {percent}");
    for (terms, tables, cause) in [
        (
            format!("pricing = 'bidder'\n{revenue}"),
            String::new(),
            "line 3: pricing: bidder pricing needs objective",
        ),
        (revenue.into(), credit("25"), "classes.small.credit_percent: needs objective"),
        (
            String::new(),
            credit("100"),
            "line 11: classes.small.credit_percent: must be at least 0 and under 100",
        ),
        (String::new(), credit("-5"), "under 100"),
        (String::new(), credit("12.125"), "two decimal places"),
        (String::new(), "[classes.small]\nbidders = ['a']".into(), "or a credit_percent"),
        ("pricing = 'firm'".into(), String::new(), "not one of request, bidder"),
        (
            "pricing = 'bidder'\nrules_version = 1".into(),
            String::new(),
            "pricing: needs rules_version = 2",
        ),
        ("max_mhz_per_bidder = 5".into(), String::new(), "under one channel of 10 MHz"),
    ] {
        assert_says(&refusal(districts(&terms, &tables)), cause);
    }
    let on_points = market(format!("max_mhz_per_bidder = 40\n{BAND}"), Path::new("."));
    assert_says(&refusal(on_points), "needs model = \"area\"");
}

#[test]
fn a_credit_lifts_the_weight_and_lowers_the_largest_bid() {
    let read = |bid: &str| {
        let file =
            districts("", "[classes.small]\ncredit_percent = '12.5%'\nbidders = ['b']").unwrap();
        let requests =
            format!("id,bidder,area,start,hours,bid\na,b,01001,2027-01-04T09:00:00Z,1,{bid}");
        let (round, _) = read_noting(file, &requests).map_err(|problems| problems.to_string())?;
        Ok::<_, String>(round.market().weight(&round.requests()[0]).unwrap())
    };
    assert_eq!([read("1"), read("8750000")], [Ok(Ticks(114)), Ok(Ticks(1_000_000_000))]);
    assert_says(&read("8750000.01").unwrap_err(), "limit of 8750000.00 for a bid with this credit");
}

#[test]
fn a_name_in_a_class_that_is_nearly_a_bidders_gets_a_note() {
    let noted = |listed: &str| {
        let file =
            districts("", &format!("[classes.small]\ncredit_percent = 25\nbidders = {listed}"));
        let requests =
            "id,bidder,area,start,hours,bid\na,ferry-link,01001,2027-01-04T09:00:00Z,1,9";
        read_noting(file.unwrap(), requests).unwrap().1
    };
    assert_says(
        &noted("['ferry-lnk']"),
        "\"ferry-lnk\", who has no request; did you mean \"ferry-link\"?",
    );
    assert!(noted("['ferry-link', 'ferry-line']").ends_with("\"ferry-line\", who has no request"));
    assert_eq!(noted("['ferry-link']"), "");
}
