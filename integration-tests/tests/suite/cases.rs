//! Small markets whose winners and prices are known.

use crate::support::*;

#[test]
fn every_case_has_its_known_winners_and_prices_under_every_rule() {
    let mut checked = 0;
    for case in std::fs::read_dir(in_repository("integration-tests/cases")).unwrap().flatten() {
        let name = case.file_name().into_string().unwrap();
        let folder = Folder::copy_of(&format!("integration-tests/cases/{name}"));
        let expected: Value = serde_json::from_str(&folder.read("expected.json")).unwrap();
        for (rule, prices) in expected["prices"].as_object().unwrap() {
            let awards = awards(&folder.solve(&format!("--mechanism {rule}")));
            let found: Value = awards.into_iter().map(|(id, (_, price))| (id, price)).collect();
            assert_eq!(&found, prices, "{name} under {rule}");
            checked += 1;
        }
    }
    assert_eq!(checked, 104);
}

/// Whether r03 wins when it bids 100, 170 and 200.
fn wins_of_r03(rule: &str) -> [bool; 3] {
    [100, 170, 200].map(|bid| {
        let folder = Folder::copy_of("integration-tests/cases/paper-not-monotone");
        let rebid = |line: &str| match line.rsplit_once(',') {
            Some((rest, _)) if line.starts_with("r03,") => format!("{rest},{bid}\n"),
            _ => format!("{line}\n"),
        };
        let requests: String = folder.read("requests.csv").lines().map(rebid).collect();
        folder.write("requests.csv", requests);
        awards(&folder.solve(&format!("--mechanism {rule}"))).contains_key("r03")
    })
}

#[test]
fn under_the_papers_mdca_a_request_wins_then_loses_then_wins_as_its_bid_rises() {
    assert_eq!(wins_of_r03("paper-mdca"), [true, false, true]);
    assert_eq!(wins_of_r03("mdca"), [true; 3]);
}

#[test]
fn the_papers_program_forbids_reuse_that_is_valid() {
    let folder = Folder::copy_of("integration-tests/cases/star");
    let (paper, ours) = (folder.solve("--mechanism paper-dca"), folder.solve("--mechanism mdca"));
    let welfare = |outcome: &Value| outcome["welfare"].as_str().unwrap().parse::<f64>().unwrap();
    assert_eq!((welfare(&paper), welfare(&ours)), (30.0, 50.0));
    assert_eq!((&paper["truthful"], &ours["truthful"]), (&json!(false), &json!(true)));
}

#[test]
fn a_win_that_a_higher_bid_would_lose_is_cancelled() {
    let outcome =
        Folder::copy_of("integration-tests/cases/ironing-cancels").solve("--mechanism mdca");
    let results = outcome["results"].as_array().unwrap();
    let cancelled = results.iter().filter(|r| r["reason"] == "cancelled_by_ironing").count();
    assert_eq!((cancelled, &outcome["counts"]["cancelled"]), (1, &json!(1)));
}
