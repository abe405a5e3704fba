//! The web console.

mod find;
mod forms;
mod guards;
mod journey;
mod packages;
mod people;
mod radio;
mod register;
mod roles;
mod terms;

use crate::support::*;

pub const ROUND: &str = "/markets/m/rounds/1";
pub const BID: &str = "/markets/m/rounds/1/bid";

/// The bid form of [`World::first_round`], filled in.
pub fn typed<'a>(id: &'a str, bid: &'a str, step: &'a str) -> Vec<(&'a str, &'a str)> {
    let times = [("start", "2027-01-04T09:00"), ("end", "2027-01-04T11:00")];
    [&times[..], &[("id", id), ("x", "10"), ("y", "0"), ("bid", bid), ("step", step)]].concat()
}

pub async fn sign_in(world: &World, key: &str) -> Browser {
    let browser = Browser::open(&world.console().url()).await;
    browser.click("Sign in").await;
    browser.fill(&[("Your key", key)]).await;
    browser.control("//main", "Sign in").await.click().await.unwrap();
    browser.control("", "Sign out").await;
    browser
}

/// Keys cannot be typed into a date picker in the same way in every locale.
async fn pick_times(browser: &Browser, start: &str, end: &str) {
    browser.field("From").await;
    for (name, time) in [("start", start), ("end", end)] {
        browser.value(&format!("document.getElementById('field-{name}').value = '{time}'")).await;
    }
}
