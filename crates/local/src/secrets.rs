//! The keys and certificates of a platform on one machine.

use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clearband_record::{Digest, PublicKey, Signer};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

/// Creates a file that only its owner can read. It never replaces one.
pub fn write_private(path: &Path, content: &str) -> Result<()> {
    let file = std::fs::OpenOptions::new().write(true).create_new(true).mode(0o600).open(path);
    let written =
        file.and_then(|mut file| file.write_all(content.as_bytes()).and_then(|()| file.sync_all()));
    written.with_context(|| format!("cannot create {}", path.display()))
}

/// Files in a platform's folder, made on first use.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Secrets {
    pub ca_cert: PathBuf,
    pub tls_cert: PathBuf,
    pub tls_key: PathBuf,
    pub signing_key: PathBuf,
    /// Made anew at each start.
    pub solver_token: String,
    /// Likewise, so a restart signs everyone out.
    pub session_secret: String,
}

impl Secrets {
    /// Finds or makes them in `folder`.
    pub fn prepare(folder: &Path) -> Result<Self> {
        let [ca_cert, tls_cert, tls_key, signing_key] =
            ["ca.pem", "tls.pem", "tls.key", "signing.key"].map(|name| folder.join(name));
        if !signing_key.exists() {
            write_private(&signing_key, &format!("{}\n", Digest::random()))?;
        }
        if !ca_cert.exists() {
            let [ca, cert, key] = certificates()?;
            let _ = std::fs::remove_file(&tls_key);
            write_private(&tls_key, &key)?;
            std::fs::write(&tls_cert, cert)?;
            std::fs::write(&ca_cert, ca)?;
        }
        Ok(Self {
            ca_cert,
            tls_cert,
            tls_key,
            signing_key,
            solver_token: Digest::random().to_string(),
            session_secret: Digest::random().to_string(),
        })
    }

    /// The key that signs this platform's rounds.
    pub fn signer(&self) -> Result<Signer> {
        Ok(Signer::new(
            std::fs::read_to_string(&self.signing_key)?.parse().map_err(anyhow::Error::msg)?,
        ))
    }

    /// Its public half.
    pub fn public_key(&self) -> Result<PublicKey> {
        Ok(self.signer()?.public_key())
    }
}

/// An authority, a certificate for this machine, and its key. The authority's own key is thrown
/// away, so it can never vouch for anything else.
fn certificates() -> Result<[String; 3]> {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.distinguished_name.push(DnType::CommonName, "Clearband local authority");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;
    let (mut params, key) = (
        CertificateParams::new(["localhost", "127.0.0.1", "::1"].map(String::from))?,
        KeyPair::generate()?,
    );
    params.distinguished_name.push(DnType::CommonName, "localhost");
    Ok([authority.pem(), params.signed_by(&key, &authority)?.pem(), key.serialize_pem()])
}
