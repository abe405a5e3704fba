//! Commands that work on files, with no database and no server.

pub mod compare;
pub mod generate;
pub mod init;
pub mod paths;
pub mod present;
pub mod simulate;
pub mod solve;
pub mod validate;
pub mod verify;

/// Tells the user what to do with the market that was just written to `folder`.
fn say_how_to_solve(folder: &std::path::Path) -> anyhow::Result<()> {
    let [market, requests] =
        ["market.toml", "requests.csv"].map(|name| crate::print::shell_word(&folder.join(name)));
    crate::print::line(format!(
        "Wrote {market} and {requests}. Next:\n\n  clearband solve {market} {requests}"
    ))
}
