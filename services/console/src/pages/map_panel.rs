//! The report's map and charts, on a page of the console.

use askama::Template;
use askama::filters::HtmlSafe;

use crate::assets::asset_url;
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "parts/scene.html")]
pub(crate) struct Map {
    /// Where to fetch the scene, so that a page costs the same however much is on its map.
    url: Option<String>,
    /// Or the scene itself, as JSON that cannot end its script element.
    json: String,
    has_charts: bool,
    hint: &'static str,
    zone: &'static str,
    tiles: Option<String>,
    credit: String,
}

impl HtmlSafe for Map {}

impl Map {
    /// The map of the market or round at `path`.
    pub(crate) fn of(visit: &Visit, path: &str, hint: &'static str) -> Self {
        Self { url: Some(format!("{path}/map")), ..Self::holding(visit, String::new(), hint) }
    }

    /// The map of a [`clearband_report::Scene`].
    pub(crate) fn holding(visit: &Visit, json: String, hint: &'static str) -> Self {
        let tiles = &visit.console.tiles;
        Self {
            url: None,
            json,
            has_charts: false,
            hint,
            zone: visit.clock.0.name(),
            tiles: tiles.server.as_ref().map(|server| server.pattern.clone()),
            credit: tiles.credit.clone().unwrap_or_default(),
        }
    }

    /// With the time slider and the spectrum chart.
    pub(crate) fn with_charts(self) -> Self {
        Self { has_charts: true, ..self }
    }

    fn script(&self) -> &'static str {
        asset_url(if self.has_charts { "charts.js" } else { "map.js" })
    }
}
