//! The life of a lease, in Chromium.

use super::{pick_times, sign_in};
use crate::register::street;
use crate::support::*;

const MAST: &str =
    "mast --lat 48 --lon 2 --mhz 20 --start 2150-01-01T00:00Z --duration 24h --bid 90";
const RADAR: &str =
    "protections = [{ name = 'radar', lat = 48, lon = 2, radius_m = 50, high_mhz = 3820 }]";

/// Follows the link that says `order`, gives a reason, and confirms.
async fn give(regulator: &Browser, order: &str, button: &str, reason: &str) {
    regulator.click(order).await;
    regulator.fill(&[("Reason", reason)]).await;
    regulator.click(button).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lease_is_won_printed_paid_for_transferred_moved_and_revoked() {
    let world = World::with_console(&[]).await;
    let (port, ferry) = (world.bidder("port").await, world.bidder("ferry").await);
    world.create(&street("harbour", 3800));
    let regulator = sign_in(&world, &world.regulator.key.secret).await;
    regulator.click("Accounts").await;
    regulator.click("Billing terms").await;
    let terms = [
        ("Legal name", "Spectrum Office"),
        ("Postal address", "1 Quay Street, Harbour Town"),
        ("Name of the tax", "VAT"),
        ("Tax rate", "20"),
        ("How to pay", "By bank transfer to account 0000 0000 0000"),
    ];
    regulator.fill(&terms).await;
    regulator.click("Save").await;
    let seller = sign_in(&world, &port.key.secret).await;
    seller.click("Statement").await;
    seller.click("Billing details").await;
    seller
        .fill(&[
            ("Legal name", "Port Company"),
            ("Postal address", "Dock 4, Harbour Town"),
            ("Tax id", "XX123"),
        ])
        .await;
    seller.click("Save").await;

    let lot = world.open_day("harbour", 0).await;
    world.run(&port, &format!("bid submit harbour 1 {MAST}")).ok();
    lot.publish().await;
    let reference = &call!(port.register(), list_register, {}).unwrap().leases.remove(0).reference;

    seller.click("Your leases").await;
    let calendar =
        std::fs::read_to_string(seller.download("Add to a calendar", "leases.ics").await).unwrap();
    assert_says(&calendar, "SUMMARY:mast: 3800-3820 MHz");
    seller.click(reference).await;
    seller.click("Licence").await;
    seller.sees("The holder may transmit on 3800-3820 MHz").await;
    seller.sees("Port Company").await;
    assert!(seller.print("licence").await.starts_with(b"%PDF"));
    let signed =
        seller.download("Download the signed file", &format!("licence-{reference}.json")).await;
    world.folder.run(&format!("verify {}", signed.display())).ok();
    seller.click("Statement").await;
    seller.click("INV-000001").await;
    seller.sees("VAT at 20%4.80 EURTotal28.80 EUR").await;
    seller.sees("By bank transfer").await;
    seller.print("invoice").await;

    regulator.click("Accounts").await;
    regulator.click("Unpaid invoices").await;
    regulator.click("INV-000001").await;
    regulator.click("Record a payment").await;
    regulator.fill(&[("Amount", "30")]).await;
    regulator.click("Record the payment").await;
    regulator.sees("28.80 is outstanding").await;
    regulator.fill(&[("Amount", "28.80"), ("Note", "slip 17")]).await;
    regulator.click("Record the payment").await;
    regulator.sees("INV-000001 Settled").await;

    seller.click("Your leases").await;
    seller.click(reference).await;
    seller.click("Offer to another bidder").await;
    seller.fill(&[("Buyer", "ferry")]).await;
    seller.click("Offer to another bidder").await;
    let buyer = sign_in(&world, &ferry.key.secret).await;
    buyer.click("Your leases").await;
    buyer.click(reference).await;
    for _ in ["the link", "the button"] {
        buyer.click("Accept the transfer").await;
    }
    regulator.click("Register").await;
    regulator.snap("register").await;
    regulator.click(reference).await;
    give(&regulator, "Approve the transfer", "Approve the transfer", "Both agree").await;
    regulator.sees("The lease has changed hands.").await;

    world.folder.write("market.toml", format!("{}{RADAR}", street("harbour", 3800)));
    regulator.click("Markets").await;
    regulator.click("Create a market").await;
    regulator.click("From files").await;
    regulator.fill(&[("market.toml", world.folder.join("market.toml").to_str().unwrap())]).await;
    regulator.click("Preview").await;
    regulator.sees("These terms would not allow 1 standing lease").await;
    regulator.fill(&[("Reason", "A new radar")]).await;
    regulator.click("Replace its terms").await;
    regulator.snap("disturbed").await;
    give(&regulator, "Move", "Move the lease", "Away from the radar").await;
    regulator.sees("Spectrum3820-3840 MHz").await;
    give(&regulator, "Revoke or shorten", "Revoke or shorten", "Misuse").await;
    regulator.sees("The lease is revoked. Credit note CRN-000001 is issued.").await;
    regulator.snap("lease").await;

    buyer.click("Statement").await;
    buyer.snap("statement").await;
    buyer.click("CRN-000001").await;
    buyer.sees("Total28.80 EUR").await;
    buyer.click("Sign out").await;
    buyer.click("Check a licence").await;
    buyer.fill(&[("Reference", reference)]).await;
    buyer.click("Check").await;
    buyer.sees("This lease is Revoked").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn licences_are_imported_and_what_they_leave_is_bought_and_returned() {
    let world = World::with_console(&[]).await;
    world.create(&street("harbour", 3800));
    let regulator = sign_in(&world, &world.regulator.key.secret).await;
    let table = |edges: &str| {
        let row = format!("link,Railway,48,2,{edges},2150-01-01T00:00Z,2151-01-01T00:00Z");
        world.folder.write(
            "licences.csv",
            format!("id,bidder,lat,lon,low_mhz,high_mhz,start,end\n{row}\n"),
        );
        world.folder.join("licences.csv").display().to_string()
    };
    regulator.click("harbour").await;
    regulator.click("Import licences").await;
    regulator.fill(&[("Spreadsheet", &table("2600,2620")), ("Reason", "Granted earlier")]).await;
    regulator.click("Read the file").await;
    regulator.sees("is outside this market").await;
    regulator.fill(&[("Spreadsheet", &table("3800,3815"))]).await;
    regulator.click("Read the file").await;
    regulator.click("Enter 1 licence").await;
    regulator.sees("RailwayStanding3800-3820 MHz").await;
    regulator.click(&clearband_register::Reference::direct(1).to_string()).await;
    regulator.click("Licence").await;
    regulator.sees("Held by Railway").await;

    world.open_day("harbour", 0).await.publish().await;
    let buyer = sign_in(&world, &world.bidder("ferry").await.key.secret).await;
    buyer.click("harbour").await;
    buyer.click("Buy what is unsold").await;
    pick_times(&buyer, "2150-01-01T08:00", "2150-01-01T12:00").await;
    buyer
        .fill(&[("Name of this request", "van"), ("Latitude", "48.001"), ("Longitude", "2")])
        .await;
    buyer.snap("buy").await;
    buyer.click("See the price").await;
    buyer.sees("Spectrum3820-3830 MHz").await;
    buyer.click("Buy for 8.00 EUR").await;
    buyer.sees("The lease is yours. Invoice INV-000001 is issued.").await;
    buyer.click("Return the lease").await;
    buyer.sees("Refund before tax4.00 EUR").await;
    buyer.click("Return the lease").await;
    buyer.sees("The lease is returned. Credit note CRN-000001 is issued.").await;
}
