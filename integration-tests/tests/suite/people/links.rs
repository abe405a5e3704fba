//! Signing in by a link.

use super::{CHIEF, CLERK, PLANNER};
use crate::support::*;

const LINK: &str = "/sign-in/link";

async fn new_token(world: &World, mail: &MailServer, address: &str) -> String {
    call!(world.platform.client().unwrap().people(), send_link, {"email": address}).unwrap();
    mail.next(address, "Sign in").await.token().into()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_link_survives_a_scanner_and_works_once_whole_and_in_time() {
    let (world, mail) = MailServer::with_world().await;
    mail.invited(&world, &world.regulator, "", CHIEF).await;
    let token = new_token(&world, &mail, CHIEF).await;
    let stored = world
        .sql("SELECT t::text FROM sign_in_links t UNION ALL SELECT t::text FROM letters t")
        .ok();
    assert!(!stored.contains(&token) && !world.logs().contains(&token));

    let (mut scanner, mut reader) = (Visitor::new(&world), Visitor::new(&world));
    let address = format!("{LINK}?code={token}");
    assert_eq!(scanner.get(&address).status, 200);
    assert_eq!(scanner.get("/account").status, 303);
    let altered = format!("{}{}", if token.starts_with('0') { '1' } else { '0' }, &token[1..]);
    for wrong in [altered.as_str(), &token[1..], ""] {
        assert_says(&reader.post(LINK, &[("code", wrong)]).text(), "is too old or is not whole");
    }
    let page = reader.get(&address);
    assert_eq!(reader.press(&page, LINK, "").status, 303);
    assert_says(&reader.get("/account").text(), CHIEF);
    assert_refused(world.spend(&token).await.map(drop), Code::FailedPrecondition, "has been used");

    let mut copy = reader.clone();
    reader.post("/sign-out", &[]);
    assert_eq!(copy.get("/account").status, 303);

    let late = new_token(&world, &mail, CHIEF).await;
    world.sql("UPDATE sign_in_links SET expires_at = expires_at - interval '30 minutes'").ok();
    assert_refused(world.spend(&late).await.map(drop), Code::FailedPrecondition, "too old");

    let raced = new_token(&world, &mail, CHIEF).await;
    let tries = futures::future::join_all((0..8).map(|_| world.spend(&raced))).await;
    let [session] = &tries.into_iter().flatten().collect::<Vec<_>>()[..] else {
        panic!("not spent once")
    };
    world.sql("UPDATE api_keys SET expires_at = now() WHERE person IS NOT NULL").ok();
    assert_eq!(
        call!(session.registry(), get_caller, {}).unwrap_err().code(),
        Code::Unauthenticated
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn asking_for_a_link_tells_nothing_of_an_address_and_trusts_no_host() {
    let (world, mail) = MailServer::with_world().await;
    mail.invited(&world, &world.regulator, "", CHIEF).await;
    let mut forger = Visitor::new(&world);
    forger
        .headers
        .extend([("host", "forged.example".into()), ("x-forwarded-host", "forged.example".into())]);
    let [known, unknown] =
        [CHIEF, CLERK].map(|address| forger.post("/sign-in/email", &[("email", address)]));
    assert_eq!((known.status, known.text()), (unknown.status, unknown.text()));
    let letter = mail.next(CHIEF, "Sign in").await;
    assert!(letter.link().starts_with(&world.console().url()) && !letter.body.contains("forged"));

    let public = world.platform.client().unwrap();
    for address in [CHIEF, CLERK] {
        for _ in 0..10 {
            let _ = call!(public.people(), send_link, {"email": address});
        }
        let refused = call!(public.people(), send_link, {"email": address.to_uppercase()});
        assert_refused(refused, Code::ResourceExhausted, "10 links in 30 minutes");
    }
    assert_eq!(
        (mail.subjects(&world, CHIEF).await.len(), mail.subjects(&world, CLERK).await.len()),
        (11, 0)
    );
    let many = (0..200)
        .map(async |n| call!(public.people(), send_link, {"email": format!("{n}@port.example")}));
    let answers = futures::future::join_all(many).await;
    assert!(
        answers
            .into_iter()
            .filter_map(Result::err)
            .any(|status| status.message().contains("for one caller"))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_link_works_despite_a_strangers_applications_and_a_session_that_has_ended() {
    let (world, mail) = MailServer::with_world().await;
    mail.invited(&world, &world.regulator, "", CHIEF).await;
    let mut visitor = Visitor::new(&world);
    visitor.post(LINK, &[("code", &new_token(&world, &mail, CHIEF).await)]);
    world.sql("UPDATE api_keys SET expires_at = now() WHERE person IS NOT NULL").ok();
    let public = world.platform.client().unwrap();
    for n in 0..10 {
        let _ =
            call!(public.registry(), apply_as_bidder, {"id": format!("junk-{n}"), "email": CHIEF});
    }

    call!(public.people(), send_link, {"email": CHIEF}).unwrap();
    let letter = mail.next(CHIEF, "Sign in to Clearband for the regulator").await;
    let address = format!("{LINK}?code={}", letter.token());
    assert_eq!(visitor.get(&address).header("location"), address);
    let page = visitor.get(&address);
    visitor.press(&page, LINK, "");
    assert_says(&visitor.get("/account").text(), CHIEF);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_auditor_cannot_outlast_its_key_or_shut_out_another() {
    let (world, mail) = MailServer::with_world().await;
    let (auditor, invitation) =
        (world.auditor().await, json!({"role": "ROLE_AUDITOR", "name": "A", "email": CLERK}));
    let own = call!(auditor.people(), invite_person, invitation.clone());
    assert_eq!(own.unwrap_err().code(), Code::PermissionDenied);
    let id = call!(world.regulator.people(), invite_person, invitation).unwrap().person.unwrap().id;
    assert_refused(call!(auditor.people(), remove_person, {"id": id}), Code::NotFound, "of yours");
    let clerk = world.spend(mail.next(CLERK, "invited").await.token()).await.unwrap();
    call!(clerk.people(), remove_person, {"id": id}).unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn names_stay_text_in_a_letter() {
    let (world, mail) = MailServer::with_world().await;
    let invite = async |name: &str, email: &str| call!(world.regulator.people(), invite_person, {"name": name, "email": email});
    assert_refused(
        invite("A\r\nBcc: other@port.example", CHIEF).await,
        Code::InvalidArgument,
        "name",
    );
    for address in [
        "a@port.example\r\nBcc: b@port.example",
        "a@port.example, b@port.example",
        "A <a@port.example>",
    ] {
        assert_refused(invite("A", address).await, Code::InvalidArgument, "is not an address");
    }
    let applied = call!(world.regulator.registry(), apply_as_bidder, {"id": "a", "email": CLERK, "contactName": "A\nB"});
    assert_refused(applied, Code::InvalidArgument, "name");

    let name = "Zoë\", <other@port.example>; \\";
    invite(name, CHIEF).await.unwrap();
    let invitation = mail.next(CHIEF, "invited").await;
    assert_eq!(invitation.reader, name);
    world.spend(invitation.token()).await.unwrap();
    world.applicant("=?utf-8?q?=0D=0ABcc:_x?=").await;
    let letter = mail.next(CHIEF, "has applied").await;
    assert_says(&letter.body, "\"=?utf-8?q?=0D=0ABcc:_x?=\" has applied");
    assert!(letter.headers == invitation.headers && !letter.subject.contains('\n'), "{letter:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_removed_person_loses_their_sessions_and_links_and_the_log_names_who_did_it() {
    let (world, mail) = MailServer::with_world().await;
    let (port, rival) = (world.bidder("port").await, world.bidder("rival").await);
    let planner = mail.invited(&world, &port, "", PLANNER).await;
    let clerk = mail.invited(&world, &planner, "", CLERK).await;
    let mut visitor = Visitor::new(&world);
    visitor.post(LINK, &[("code", &new_token(&world, &mail, CLERK).await)]);
    assert_eq!(visitor.get("/account").status, 200);
    let unspent = new_token(&world, &mail, CLERK).await;

    let id = call!(clerk.people(), get_own_person, {}).unwrap().person.unwrap().id;
    assert_refused(call!(rival.people(), remove_person, {"id": id}), Code::NotFound, "of yours");
    assert_eq!(call!(rival.people(), list_people, {}).unwrap().people, []);
    world.run(&planner, &format!("person remove {id}")).ok();
    assert_eq!(call!(clerk.registry(), get_caller, {}).unwrap_err().code(), Code::Unauthenticated);
    assert_eq!(visitor.get("/account").status, 303);
    assert!(world.spend(&unspent).await.is_err());
    mail.next(CLERK, "no longer act").await;
    assert!(!world.run(&port, "person list").ok().contains(CLERK));
    let actions = call!(world.regulator.audit(), list_actions, {}).unwrap().actions;
    assert_says(
        &actions.iter().find(|deed| deed.action == "remove_person").unwrap().actor,
        PLANNER,
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn with_no_mail_server_keys_are_the_way_in() {
    let world = World::with_console(&[]).await;
    let invited = call!(world.regulator.people(), invite_person, {"name": "A", "email": CHIEF});
    assert_refused(invited, Code::FailedPrecondition, "no mail server");
    assert_says(
        &world.run(&world.regulator, &format!("bidder apply port --email {CLERK}")).ok(),
        "cb_",
    );
    assert_eq!(world.sql("SELECT email FROM people").ok().trim(), "");
    assert!(!Visitor::new(&world).get("/sign-in").text().contains("email"));
}
