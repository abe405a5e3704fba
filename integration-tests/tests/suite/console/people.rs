//! People in Chromium, with a real mail server.

use super::pick_times;
use crate::register::street;
use crate::support::*;

const CHIEF: &str = "chief@regulator.example";
const PLANNER: &str = "planner@port.example";
const STADIUM: &str = "landmarks = [{ name = 'Stade Océane', lat = 48.01, lon = 2.02 }]";

/// A browser that fails its test if a page shows a key.
struct Person(Browser);

impl Person {
    async fn follows(&self, link: &str) {
        self.0.page.goto(link).await.unwrap();
        self.looks("link").await;
        self.clicks(&["Go on and sign in"]).await;
    }

    async fn clicks(&self, texts: &[&str]) {
        for text in texts {
            self.0.click(text).await;
            let page = self.0.page.source().await.unwrap();
            assert!(!page.contains("cb_"), "{page}");
        }
    }

    async fn looks(&self, name: &str) {
        self.0.check_accessibility().await;
        self.0.snap(name).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_applicant_becomes_a_holder_with_a_paid_invoice_and_nobody_sees_a_key() {
    let (world, mail) = MailServer::with_world().await;
    world.create(&(street("harbour", 3800) + STADIUM));
    let bootstrap =
        format!("bootstrap --email {CHIEF} --database-url {}", world.platform.database_url);
    assert!(!world.folder.run(&bootstrap).ok().contains("cb_"));
    let home = world.console().url();
    let (chief, planner) = (Person(Browser::open(&home).await), Person(Browser::open(&home).await));
    chief.follows(mail.next(CHIEF, "invited").await.link()).await;

    planner.clicks(&["Apply to bid"]).await;
    planner
        .0
        .fill(&[("Short name", "port"), ("Your name", "Port planner"), ("Your email", PLANNER)])
        .await;
    planner.looks("apply").await;
    planner.clicks(&["Apply"]).await;
    planner.looks("applied").await;
    planner.follows(mail.next(PLANNER, "Confirm").await.link()).await;
    chief.0.page.goto(mail.next(CHIEF, "has applied").await.link()).await.unwrap();
    chief.0.sees("planner@port.example (confirmed)").await;
    chief.clicks(&["Save and approve"]).await;
    planner.0.page.goto(mail.next(PLANNER, "approved").await.link()).await.unwrap();
    planner.clicks(&["harbour", "Follow this market"]).await;
    planner.looks("market").await;
    chief.clicks(&["Markets", "harbour", "Open a round"]).await;
    for (name, time) in [("start", "2150-01-01T00:00"), ("end", "2150-01-02T00:00")] {
        chief.0.value(&format!("document.getElementById('field-{name}').value = '{time}'")).await;
    }
    chief.clicks(&["Open the round"]).await;

    planner.0.page.goto(mail.next(PLANNER, "is open").await.link()).await.unwrap();
    planner.clicks(&["Place a bid"]).await;
    planner.0.fill(&[("Find a place", "oceane")]).await;
    let found = planner.0.find(".found button").await;
    planner.0.snap("find").await;
    found.click().await.unwrap();
    pick_times(&planner.0, "2150-01-01T18:00", "2150-01-01T23:00").await;
    planner.0.fill(&[("Name of this request", "concert"), ("Your bid", "lots")]).await;
    planner.clicks(&["Review the bid"]).await;
    assert_says(&planner.0.text("#fault-bid").await, "not a number");
    planner.looks("refused").await;
    planner.0.fill(&[("Your bid", "1 200,50 €")]).await;
    planner.clicks(&["Review the bid"]).await;
    planner.0.sees("1,200.50 EUR").await;
    planner.0.sees("48.01").await;
    planner.clicks(&["Send the bid", "Sign out"]).await;
    chief.clicks(&["Close bidding"]).await;
    chief.0.fill(&[("Reason", "All bids are in")]).await;
    chief.clicks(&["Close bidding"]).await;

    // The letter's link leads through signing in, and on to the invoice.
    mail.next(PLANNER, "you won 1 of 1").await;
    planner
        .0
        .page
        .goto(mail.next(PLANNER, "Invoice INV-000001 for 5.00 EUR").await.link())
        .await
        .unwrap();
    planner.0.fill(&[("Your email", PLANNER)]).await;
    planner.looks("sign-in").await;
    planner.clicks(&["Send me a link"]).await;
    planner.follows(mail.next(PLANNER, "Sign in").await.link()).await;
    planner.0.sees("Total5.00 EUR").await;
    chief
        .clicks(&[
            "Accounts",
            "Unpaid invoices",
            "INV-000001",
            "Record a payment",
            "Record the payment",
        ])
        .await;
    planner.0.page.refresh().await.unwrap();
    planner.0.sees("INV-000001 Settled").await;

    planner.0.page.goto(&format!("{home}/account")).await.unwrap();
    planner.looks("account").await;
    planner.clicks(&["Save", "People"]).await;
    planner.0.fill(&[("Their name", "Port clerk"), ("Their email", "clerk@port.example")]).await;
    planner.clicks(&["Invite"]).await;
    planner.looks("people").await;
    planner.0.click_in_row("Port clerk", "Remove").await;
    planner.clicks(&["Remove this person"]).await;
    planner.0.sees("clerk@port.example is removed.").await;
    chief.0.page.goto(&format!("{home}/log")).await.unwrap();
    chief.0.sees(CHIEF).await;
    assert!(mail.all().iter().all(|letter| !letter.body.contains("cb_")));
}
