//! A market's channels side by side, each with a word on it.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_market::Channel;

use super::Tone;

#[derive(Template)]
#[template(path = "parts/band.html")]
pub(crate) struct Band {
    /// Each channel's name, and what is said of it.
    channels: Vec<(String, Tone, &'static str)>,
}

impl HtmlSafe for Band {}

impl Band {
    /// `judge` is given each channel's position.
    pub(crate) fn new(channels: &[Channel], judge: impl Fn(usize) -> (Tone, &'static str)) -> Self {
        let cell = |(position, channel): (usize, &Channel)| {
            let (tone, word) = judge(position);
            let name = match channel.frequencies().map(|edges| edges.to_string()) {
                Some(edges) if edges.starts_with(&format!("{} ", channel.id)) => edges,
                Some(edges) => format!("{}: {edges}", channel.id),
                None => channel.id.clone(),
            };
            (name, tone, word)
        };
        Self { channels: channels.iter().enumerate().map(cell).collect() }
    }
}
