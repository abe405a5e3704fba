//! The style and the scripts: the report's, and the console's own on top.

use std::sync::LazyLock;

use axum::extract::Path;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use clearband_record::Digest;
use clearband_report::assets::{CHARTS, MAP, REPORT, STYLE};

const CSS: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

struct Asset {
    name: &'static str,
    kind: &'static str,
    content: String,
    /// Changes with the content, so that a new release's pages never get an old release's scripts.
    url: String,
}

static ASSETS: LazyLock<[Asset; 5]> = LazyLock::new(|| {
    let asset = |name, kind, parts: &[&str]| {
        let content = parts.concat();
        let url = format!("/assets/{name}?{:.12}", Digest::of("asset", &content).to_string());
        Asset { name, kind, content, url }
    };
    [
        asset("console.css", CSS, &[STYLE, include_str!("../assets/console.css")]),
        asset("forms.js", SCRIPT, &[include_str!("../assets/forms.js")]),
        asset("map.js", SCRIPT, &[MAP, include_str!("../assets/place.js")]),
        asset("charts.js", SCRIPT, &[CHARTS]),
        asset("report.js", SCRIPT, &[REPORT]),
    ]
});

pub(crate) fn asset_url(name: &str) -> &'static str {
    ASSETS.iter().find(|asset| asset.name == name).map_or("", |asset| &asset.url)
}

pub(crate) async fn serve(Path(name): Path<String>) -> Response {
    let Some(asset) = ASSETS.iter().find(|asset| asset.name == name) else {
        return StatusCode::NOT_FOUND.into_response();
    };
    let headers = [
        (header::CONTENT_TYPE, asset.kind),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "public, max-age=3600"),
    ];
    (headers, asset.content.as_str()).into_response()
}
