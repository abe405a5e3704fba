//! Reads a database's URL, and finds where sqlx will not treat it as libpq would.
//!
//! None of those differences is an error, since a URL that has worked must go on working.

use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

use crate::Result;

const ROOT_CERT: [&str; 3] = ["sslrootcert", "ssl-root-cert", "ssl-ca"];
/// The other parameters that sqlx reads.
const HONOURED: &str = "sslmode ssl-mode sslcert ssl-cert sslkey ssl-key statement-cache-capacity \
                        host hostaddr port dbname user password application_name options";

/// How to connect, and what the URL asks for that will not be done.
pub struct DatabaseUrl {
    pub(crate) options: PgConnectOptions,
    /// Each is a sentence for the operator. None holds a value from the URL, which could be secret.
    pub caveats: Vec<String>,
}

impl DatabaseUrl {
    /// Reads `postgres://user:password@host/database?parameters`, and libpq's variables.
    pub fn parse(text: &str) -> Result<Self> {
        let given = Url::parse(text).map_err(|error| sqlx::Error::Configuration(error.into()))?;
        let (mut url, mut caveats) = (given.clone(), Vec::new());
        let mut has_own_authority = std::env::var_os("PGSSLROOTCERT").is_some();
        url.set_query(None);
        for (name, value) in given.query_pairs() {
            let is_root_cert = ROOT_CERT.contains(&&*name);
            // To libpq this means the public authorities, which sqlx trusts in any case.
            if is_root_cert && value == "system" {
                continue;
            }
            has_own_authority |= is_root_cert;
            // sqlx would ignore any other, and log its value.
            if is_root_cert || is_honoured(&name) {
                url.query_pairs_mut().append_pair(&name, &value);
            } else {
                caveats.push(format!("the parameter {name:?} is not honoured"));
            }
        }
        let options = PgConnectOptions::from_url(&url)?;
        caveats.extend(tls_caveat(options.get_ssl_mode(), has_own_authority).map(str::to_owned));
        Ok(Self { options, caveats })
    }

    /// Whether bids would cross a network to this database without certainly being encrypted.
    pub fn may_be_plaintext(&self) -> bool {
        let host = self.options.get_host().trim_matches(['[', ']']);
        let is_local = is_by_socket(&self.options)
            || host == "localhost"
            || host.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback());
        let mode = self.options.get_ssl_mode();
        !is_local && matches!(mode, PgSslMode::Disable | PgSslMode::Allow | PgSslMode::Prefer)
    }
}

pub(crate) fn is_by_socket(options: &PgConnectOptions) -> bool {
    options.get_socket().is_some() || options.get_host().starts_with('/')
}

fn is_honoured(parameter: &str) -> bool {
    HONOURED.split_whitespace().any(|name| name == parameter) || parameter.starts_with("options[")
}

fn tls_caveat(mode: PgSslMode, has_own_authority: bool) -> Option<&'static str> {
    Some(match (mode, has_own_authority) {
        (PgSslMode::Allow, _) => "sslmode=allow never uses TLS; use sslmode=verify-full",
        (PgSslMode::Prefer | PgSslMode::Require, true) => {
            "sslrootcert is not honoured, and no certificate is verified; use sslmode=verify-full"
        }
        (PgSslMode::Require, false) => {
            "sslmode=require encrypts, but verifies no certificate; use sslmode=verify-full"
        }
        (PgSslMode::VerifyCa, _) => {
            "sslmode=verify-ca also trusts the public authorities, so anyone's certificate passes; \
             use sslmode=verify-full"
        }
        (PgSslMode::VerifyFull, true) => {
            "sslrootcert is trusted as well as the public authorities, and not in their place"
        }
        (PgSslMode::Disable, _) | (PgSslMode::Prefer | PgSslMode::VerifyFull, false) => {
            return None;
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn caveats(parameters: &str) -> String {
        DatabaseUrl::parse(&format!("postgres://db/x?{parameters}")).unwrap().caveats.join("\n")
    }

    #[test]
    fn each_weakening_of_tls_is_said() {
        for (parameters, said) in [
            ("sslmode=allow", "never uses TLS"),
            ("sslmode=require", "verifies no certificate"),
            ("sslmode=require&sslrootcert=/ca.pem", "sslrootcert is not honoured"),
            ("sslmode=verify-ca&sslrootcert=/ca.pem", "anyone's certificate passes"),
            ("sslmode=verify-full&ssl-ca=/ca.pem", "as well as the public authorities"),
            ("sslmode=verify-full&sslcrl=/crl.pem", "\"sslcrl\" is not honoured"),
        ] {
            assert!(caveats(parameters).contains(said), "{parameters}");
        }
        assert_eq!(caveats("sslmode=verify-full&sslrootcert=system&application_name=a"), "");
    }

    #[test]
    fn honoured_parameters_arrive_unchanged() {
        let url = "postgres://db/x?host=/a%20b&connect_timeout=3&options=-c%20x%3D1%2B1";
        let options = DatabaseUrl::parse(url).unwrap().options;
        assert_eq!(options.get_socket().unwrap().to_str(), Some("/a b"));
        assert_eq!(options.get_options(), Some("-c x=1+1"));
    }
}
