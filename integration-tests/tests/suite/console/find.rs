//! The search for a place.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::time::{Duration, Instant};

use crate::register::street;
use crate::support::*;

const PLACES: &str = r#"{"type": "FeatureCollection", "features": [
  {"type": "Feature", "properties": {"name": "Stade Océane"}, "geometry": {"type": "Point", "coordinates": [2.02, 48.01]}},
  {"type": "Feature", "properties": {"name": "<b>Old</b> stade"}, "geometry": {"type": "Point", "coordinates": [2.03, 48.04]}}]}"#;

fn create(world: &World) {
    world.folder.write("places.geojson", PLACES);
    world.create(&(street("harbour", 3800) + "landmarks = [{ file = 'places.geojson' }]"));
}

fn find(visitor: &mut Visitor, text: &str, step: &str) -> Page {
    visitor.post("/markets/harbour/find", &[("q", text), ("step", step)])
}

#[tokio::test(flavor = "multi_thread")]
async fn a_search_finds_landmarks_pasted_places_and_only_ones_own_earlier_sites() {
    let world = World::with_console(&[]).await;
    create(&world);
    let (port, lot) = (world.bidder("port").await, world.open_day("harbour", 0).await);
    world.run(&port, "bid submit harbour 1 crane --lat 48 --lon 2 --mhz 10 --start 2150-01-01T00:00Z --duration 1h --bid 9").ok();
    lot.publish().await;
    let mut visitor = Visitor::signed_in(&world, &port);
    assert_eq!(
        find(&mut visitor, "STADE", "").text(),
        "Stade Océane landmark <b>Old</b> stade landmark"
    );
    assert_eq!(find(&mut visitor, "cra", "").text(), "crane your earlier site");
    assert_says(
        &find(&mut Visitor::signed_in(&world, &world.bidder("rival").await), "cra", "").text(),
        "Nothing here",
    );
    for pasted in [
        "48.05, 2.025",
        "48,05 2,025",
        "48°03'00\"N 2°01'30\"E",
        "geo:48.05,2.025?z=12",
        "https://maps.example/#map=17/48.05000/2.02500",
        "https://maps.example/?mlat=48.05&mlon=2.025#map=9/48.2/2.3",
        "https://maps.example/maps/place/X/@48.2,2.3,17z/data=!3m1!3d48.05!4d2.025",
    ] {
        assert_eq!(
            find(&mut visitor, pasted, "").text(),
            "48.05000, 2.02500 coordinates",
            "{pasted}"
        );
    }
    assert_says(&find(&mut visitor, "2.025, 48.05", "").text(), "outside this market");
    assert_says(
        &find(&mut visitor, "https://maps.example/short", "").text(),
        "holds no coordinates",
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_geocoder_is_asked_only_on_request_slowly_and_once_and_is_done_without() {
    let mock = TcpListener::bind("127.0.0.1:0").unwrap();
    let world = World::with_console(&[(
        "CLEARBAND_GEOCODER",
        &format!("http://{}", mock.local_addr().unwrap()),
    )])
    .await;
    create(&world);
    let answers_twice = std::thread::spawn(move || {
        let answer = |stream: std::io::Result<std::net::TcpStream>| {
            let mut stream = stream.unwrap();
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let (head, when) =
                (lines.take_while(|line| !line.is_empty()).collect::<String>(), Instant::now());
            let places = json!([{"display_name": HOSTILE, "lat": "48.02", "lon": "2.01", "licence": "Its credit"}]);
            write!(stream, "HTTP/1.0 200 OK\r\n\r\n{places}").unwrap();
            (head, when)
        };
        mock.incoming().take(2).map(answer).collect::<Vec<_>>()
    });
    let mut visitor = Visitor::signed_in(&world, &world.regulator);
    assert_says(&find(&mut visitor, "typing", "").text(), "127.0.0.1 will see these words");
    for text in ["Quay & Co", "quay & co", "dock"] {
        let page = find(&mut visitor, text, "geocode");
        assert_eq!(page.text(), format!("{HOSTILE} address Its credit"));
        assert!(!page.body.contains(HOSTILE));
    }
    let [(first, earlier), (second, later)] = &answers_twice.join().unwrap()[..] else { panic!() };
    assert!(
        first.starts_with("GET /search?q=quay")
            && first.contains("%26")
            && first.contains("user-agent: Clearband/"),
        "{first}"
    );
    assert_says(second, "q=dock");
    assert!(*later - *earlier >= Duration::from_secs(1));
    assert_says(&find(&mut visitor, "pier", "geocode").text(), "is away just now");
    assert_says(&find(&mut visitor, "stade", "").text(), "Océane");
    assert!(!world.logs().contains("pier"));
}
