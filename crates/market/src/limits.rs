//! The sizes a market may reach. Each is set above real use, and bounds memory or time.

pub use crate::invalid::MAX_NAME_BYTES;
pub use crate::money::MAX_BID;

/// Channels in one market.
pub const MAX_CHANNELS: usize = 256;
/// Channels under rules version 1, whose tasks hold a set of them in one word.
pub const MAX_CHANNELS_V1: usize = 64;
/// Power classes in one market.
pub const MAX_POWER_CLASSES: usize = 64;
/// Classes with a bidding credit in one market.
pub const MAX_CREDITS: usize = 64;
/// One request's possible starts times the market's channels.
pub const MAX_REQUEST_PLACEMENTS: usize = 4096;
/// The sum of that over a round's requests.
pub const MAX_ROUND_PLACEMENTS: usize = 64_000_000;
/// Parts of one package.
pub const MAX_PARTS: usize = 200;
/// Requests in one round, where a package counts once for each part.
pub const MAX_REQUESTS: usize = 1_000_000;
/// Conflicting pairs of requests in one round, where a package counts part by part. The radio model
/// counts each pair that would clash in free space, and each path to a receiver.
pub const MAX_CONFLICTS: usize = 10_000_000;
/// Vertices of the polygons given inside a request.
pub const MAX_REQUEST_VERTICES: usize = 10_000;
/// Vertices of one named area or protection. It then fits in a gRPC message of the default size.
pub const MAX_AREA_VERTICES: usize = 200_000;
/// Protections in one market. Each placemark or feature of a file is one.
pub const MAX_PROTECTIONS: usize = 10_000;
/// Vertices of all of a market's named areas and protections.
pub const MAX_MARKET_VERTICES: usize = 2_000_000;
/// Receivers in one market.
pub const MAX_RECEIVERS: usize = 1000;
/// Tiles of terrain in one market.
pub const MAX_TERRAIN_FILES: usize = 256;
/// Heights in all of them. Each takes four bytes of memory, so these take a gibibyte.
pub const MAX_TERRAIN_SAMPLES: u64 = 1 << 28;
/// Samples in an empirical prior.
pub const MAX_SAMPLES: usize = 100_000;
/// The largest radius, in metres.
pub const MAX_RADIUS_M: f64 = 2_000_000.0;
/// The largest tile budget, in placements.
pub const MAX_BUDGET: u32 = 1_000_000;
/// Landmarks in a market.
pub const MAX_LANDMARKS: usize = 10_000;
