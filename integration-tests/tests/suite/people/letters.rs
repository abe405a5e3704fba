//! Who is told of what, and when the mail server is away.

use chrono::{TimeDelta, Utc};

use super::{CHIEF, CLERK, PLANNER};
use crate::register::street;
use crate::support::*;

const MAST: &str = "bid submit harbour 1 mast --lat 48 --lon 2 --mhz 20 --start 2150-01-01T00:00Z --duration 24h --bid 7654.32";

#[tokio::test(flavor = "multi_thread")]
async fn a_round_does_not_wait_for_the_mail_server_and_every_letter_comes_once_it_is_back() {
    let (world, mut mail) = MailServer::with_world().await;
    let planner = mail.invited(&world, &world.bidder("port").await, "", PLANNER).await;
    call!(planner.people(), set_mail, {"follows": ["harbour"]}).unwrap();
    world.create(&street("harbour", 3800));
    mail.subjects(&world, PLANNER).await;
    mail.stop();

    let lot = world.open_day("harbour", 0).await;
    world.run(&planner, MAST).ok();
    call!(planner.people(), send_link, {"email": PLANNER}).unwrap();
    lot.publish().await;
    let tried =
        || world.sql("SELECT count(*) FROM letters WHERE sent_at IS NULL AND attempts > 0").ok();
    eventually("four failures", async || (tried().trim() == "4").then_some(())).await;
    let waiting = async || {
        (metric(&world.platform.registry, "clearband_oldest_letter_seconds") > 0.0).then_some(())
    };
    eventually("the metric", waiting).await;

    mail.start_again();
    let expected = [
        "Invoice INV-000001 for 24.00 EUR",
        "Round 1 of \"harbour\" is open",
        "Round 1 of \"harbour\" is published: you won 1 of 1",
        "Sign in to Clearband for bidder \"port\"",
        "You are invited to act for bidder \"port\"",
    ];
    assert_eq!(mail.subjects(&world, PLANNER).await, expected);
    world.spend(mail.next(PLANNER, "Sign in").await.token()).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn letters_that_keep_failing_do_not_go_before_a_new_one() {
    let (world, mail) = MailServer::with_world().await;
    mail.invited(&world, &world.regulator, "", CHIEF).await;
    mail.subjects(&world, CHIEF).await;
    let before = mail.all().len();
    let queue = r#"INSERT INTO letters (person, document, has_link, attempts)
        SELECT id, document::json, has_link, attempts FROM people,
            (VALUES ('"sign_in"', true, 9), ('"reinstated"', false, 0)) AS new (document, has_link, attempts)"#;
    world.sql(queue).ok();
    mail.subjects(&world, CHIEF).await;
    assert_says(&mail.all()[before].subject, "reinstated");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_unconfirmed_address_gets_only_its_link_and_its_answer() {
    let (world, mail) = MailServer::with_world().await;
    let chief = mail.invited(&world, &world.regulator, "", CHIEF).await;
    world.run(&chief, &format!("bidder apply port --email {PLANNER}")).ok();
    mail.next(CHIEF, "\"port\" has applied").await;
    call!(chief.people(), set_mail, {"muted": ["applications"]}).unwrap();
    world.run(&chief, &format!("bidder apply ferry --email {CLERK}")).ok();
    world.run(&chief, "bidder approve port").ok();
    world.run(&chief, "bidder suspend ferry --reason incomplete").ok();
    let port = call!(chief.registry(), issue_key, {"role": "ROLE_BIDDER", "bidder": "port"});
    world.create(&street("harbour", 3800));
    let lot = world.open_day("harbour", 0).await;
    world.run(&world.member(port.unwrap().key), MAST).ok();
    lot.publish().await;

    assert_eq!(
        mail.subjects(&world, PLANNER).await,
        ["Confirm your address", "Your application is approved"]
    );
    assert_eq!(
        mail.subjects(&world, CLERK).await,
        ["Confirm your address", "Your application is refused"]
    );
    assert_eq!(mail.subjects(&world, CHIEF).await.len(), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn holders_are_told_of_a_close_a_debt_a_transfer_a_move_and_a_revocation() {
    let (world, mail) = MailServer::with_world().await;
    let planner = mail.invited(&world, &world.bidder("port").await, "", PLANNER).await;
    let clerk = mail.invited(&world, &world.bidder("ferry").await, "", CLERK).await;
    call!(clerk.people(), set_mail, {"follows": ["harbour"]}).unwrap();
    world.create(&street("harbour", 3800));
    let window = json!({"start": "2150-01-01T00:00:00Z", "end": "2150-01-02T00:00:00Z"});
    let round = json!({"market": "harbour", "window": window, "closesAt": Utc::now() + TimeDelta::hours(1)});
    let lot =
        world.lot(&call!(world.regulator.markets(), open_round, round).unwrap().round.unwrap());
    world.run(&planner, MAST).ok();
    world.sql("UPDATE rounds SET opens_at = opens_at - interval '1 day'").ok();
    mail.next(CLERK, "is about to close").await;
    lot.publish().await;
    world.sql("UPDATE unpaid SET due_at = now()").ok();
    assert_says(
        &mail.next(PLANNER, "INV-000001 is overdue").await.body,
        "24.00 EUR is still to pay",
    );

    let lease = call!(planner.register(), list_register, {}).unwrap().leases.remove(0).reference;
    world.run(&planner, &format!("lease transfer {lease} --to ferry")).ok();
    mail.next(CLERK, "is offered by \"port\" to \"ferry\"").await;
    world.run(&clerk, &format!("lease accept {lease}")).ok();
    world.run(&world.regulator, &format!("lease approve {lease} --reason agreed")).ok();
    for address in [PLANNER, CLERK] {
        mail.next(address, "is transferred to \"ferry\"").await;
    }
    world.run(&world.regulator, &format!("lease move {lease} --to 3820 --reason radar")).ok();
    assert_says(&mail.next(CLERK, "is moved to 3820").await.body, "radar");
    world.run(&world.regulator, &format!("lease revoke {lease} --reason misuse")).ok();
    mail.next(CLERK, "is revoked").await;
    mail.next(CLERK, "Credit note CRN-000001").await;

    let mut subjects = mail.subjects(&world, PLANNER).await;
    assert!(
        subjects.iter().all(|subject| !subject.contains("close") && !subject.contains("revoked"))
    );
    subjects.extend(mail.subjects(&world, CLERK).await);
    assert_eq!(
        subjects
            .iter()
            .filter(|subject| subject.contains("close") || subject.contains("overdue"))
            .count(),
        2
    );
}
