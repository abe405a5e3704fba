//! Two questions about a place: who holds spectrum there, and what could be leased.

use anyhow::Result;
use clearband_api::convert::text_of;
use clearband_api::v1;
use clearband_api::v1::get_availability_request::Place;
use clearband_market::{Decimal, Time};

use super::{Limit, Session, instant, list, show};
use crate::print;

#[derive(clap::Args)]
struct Position {
    /// The latitude, or y in a planar market
    #[arg(long, visible_alias = "y", allow_hyphen_values = true, requires = "lon")]
    lat: Option<f64>,
    /// The longitude, or x in a planar market
    #[arg(long, visible_alias = "x", allow_hyphen_values = true, requires = "lat")]
    lon: Option<f64>,
}

impl Position {
    fn point(&self) -> Option<v1::Point> {
        self.lon.zip(self.lat).map(|(x, y)| v1::Point { x, y })
    }
}

#[derive(clap::Args)]
pub struct Holders {
    /// The market's name [default with --mhz: every market]
    #[arg(required_unless_present = "mhz")]
    market: Option<String>,
    /// The time [default: now]
    #[arg(long, value_name = "TIME", value_parser = instant)]
    at: Option<Time>,
    #[command(flatten)]
    position: Position,
    /// Only leases that have this channel
    #[arg(long)]
    channel: Option<String>,
    /// Only leases that have this frequency
    #[arg(long, value_name = "FREQUENCY")]
    mhz: Option<Decimal>,
    /// Also list wins in practice rounds
    #[arg(long)]
    include_practice: bool,
    #[command(flatten)]
    limit: Limit,
}

impl Holders {
    pub async fn run(self, session: &Session) -> Result<()> {
        let request = v1::ListHoldersRequest {
            market: self.market.unwrap_or_default(),
            at: self.at.map(Into::into),
            point: self.position.point(),
            channel: self.channel.unwrap_or_default(),
            mhz: text_of(self.mhz),
            include_practice: self.include_practice,
            ..Default::default()
        };
        session.show_many(&list!(
            session.client.audit(),
            list_holders,
            leases,
            self.limit.most(),
            request
        )?)
    }
}

#[derive(clap::Args)]
pub struct Available {
    /// The market's name
    market: String,
    #[command(flatten)]
    position: Position,
    /// Area model: one of the market's named areas
    #[arg(long, conflicts_with = "lat")]
    area: Option<String>,
    /// The id of a site in the regulator's study, which the graph model needs
    #[arg(long, value_name = "ID")]
    site: Option<String>,
    /// One of the market's power classes
    #[arg(long, value_name = "CLASS")]
    power: Option<String>,
    #[command(flatten)]
    antenna: AntennaFlags,
    /// From when [default: the window of the round]
    #[arg(long, value_name = "TIME", value_parser = instant, requires = "end")]
    start: Option<Time>,
    /// Until when
    #[arg(long, value_name = "TIME", value_parser = instant, requires = "start")]
    end: Option<Time>,
    /// Use this round's settings and window [default: the one that is open, or scheduled]
    #[arg(long, value_name = "N")]
    round: Option<u32>,
}

#[derive(clap::Args)]
struct AntennaFlags {
    /// Radio model: the antenna's height above the ground, in metres
    #[arg(long, value_name = "HEIGHT")]
    height_m: Option<f64>,
    /// The antenna is indoors
    #[arg(long)]
    indoor: bool,
    /// Where it is aimed, clockwise from true north [default: not aimed]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    azimuth_deg: Option<f64>,
    /// The width of an aimed beam at half its power
    #[arg(long, value_name = "DEGREES")]
    beamwidth_deg: Option<f64>,
    /// The most by which an aimed antenna is weaker in any direction [default: 20]
    #[arg(long, value_name = "DB")]
    front_to_back_db: Option<f64>,
}

impl From<AntennaFlags> for v1::Antenna {
    fn from(flags: AntennaFlags) -> Self {
        let AntennaFlags { height_m, indoor, azimuth_deg, beamwidth_deg, front_to_back_db } = flags;
        Self { height_m, indoor, azimuth_deg, beamwidth_deg, front_to_back_db }
    }
}

impl Available {
    pub async fn run(self, session: &Session) -> Result<()> {
        let interval = |(start, end): (Time, Time)| v1::Interval {
            start: Some(start.into()),
            end: Some(end.into()),
        };
        let request = v1::GetAvailabilityRequest {
            market: self.market,
            round: self.round.unwrap_or(0),
            place: self.position.point().map(Place::Point).or(self.area.map(Place::Area)),
            site: self.site.unwrap_or_default(),
            interval: self.start.zip(self.end).map(interval),
            power: self.power.unwrap_or_default(),
            antenna: Some(self.antenna.into()),
        };
        let answer = session.client.audit().get_availability(request).await?.into_inner();
        if session.json { print::json(&answer) } else { present(answer) }
    }
}

fn present(answer: v1::GetAvailabilityResponse) -> Result<()> {
    let block = |block: &v1::FreeBlock| match block.low_mhz.is_empty() {
        true => block.channels.join(" "),
        false => format!("{}-{} MHz", block.low_mhz, block.high_mhz),
    };
    let blocks: Vec<_> = answer.blocks.iter().map(block).collect();
    print::facts([
        ("Area", answer.area),
        ("Time", show::interval(answer.interval.unwrap_or_default())),
        ("Free throughout", if blocks.is_empty() { "nothing".into() } else { blocks.join(", ") }),
    ])?;
    let row = |channel: v1::ChannelAvailability| {
        let free = match &channel.free[..] {
            [] => "never".to_owned(),
            &[only] if Some(only) == answer.interval => "throughout".to_owned(),
            parts => parts.iter().copied().map(show::interval).collect::<Vec<_>>().join("\n"),
        };
        let unlicensed = (!channel.licensed).then(|| "not licensed here".to_owned());
        let protections = channel.protections.iter().map(|name| format!("protection: {name}"));
        let receivers = channel.receivers.iter().map(|name| format!("receiver: {name}"));
        let leases = (!channel.leased.is_empty()).then(|| "standing leases".to_owned());
        vec![
            channel.channel,
            free,
            unlicensed
                .into_iter()
                .chain(protections)
                .chain(receivers)
                .chain(leases)
                .collect::<Vec<_>>()
                .join("\n"),
        ]
    };
    print::line("")?;
    print::table(["channel", "free", "in the way"], answer.channels.into_iter().map(row))
}
