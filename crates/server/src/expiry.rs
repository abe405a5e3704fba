//! Reports when a service's certificates expire, so that an alert can come before an outage does.

use std::sync::LazyLock;

use prometheus::{IntGaugeVec, register_int_gauge_vec};
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use yasna::tags::TAG_UTCTIME;
use yasna::{ASN1Result, BERReader, Tag};

static EXPIRY: LazyLock<IntGaugeVec> = LazyLock::new(|| {
    let help = "When the first certificate in a file expires, in Unix time";
    register_int_gauge_vec!("clearband_certificate_expiry_seconds", help, &["file"])
        .expect("a new metric")
});

/// Reports the soonest expiry in `pem`, which holds what `file` names: `tls_cert` or `ca_cert`.
pub fn report_expiry(file: &'static str, pem: &[u8]) {
    let certificates = CertificateDer::pem_slice_iter(pem).flatten();
    match certificates.filter_map(|der| yasna::parse_der(&der, not_after).ok()).min() {
        Some(soonest) => EXPIRY.with_label_values(&[file]).set(soonest),
        None => tracing::warn!(file, "cannot tell when the certificate expires"),
    }
}

/// The end of a certificate's validity, by the layout in RFC 5280, section 4.1.
fn not_after(certificate: BERReader) -> ASN1Result<i64> {
    certificate.read_sequence(|parts| {
        let expiry = parts.next().read_sequence(|fields| {
            let version = |field: BERReader| field.read_tagged(Tag::context(0), |v| v.read_u8());
            fields.read_optional(version)?;
            for _serial_number_algorithm_and_issuer in 0..3 {
                fields.next().read_der()?;
            }
            let expiry = fields.next().read_sequence(|validity| {
                unix_time(validity.next())?;
                unix_time(validity.next())
            })?;
            while fields.read_optional(|rest| rest.read_der())?.is_some() {}
            Ok(expiry)
        })?;
        while parts.read_optional(|signature| signature.read_der())?.is_some() {}
        Ok(expiry)
    })
}

fn unix_time(time: BERReader) -> ASN1Result<i64> {
    Ok(match time.lookahead_tag()? {
        TAG_UTCTIME => time.read_utctime()?.datetime().unix_timestamp(),
        _ => time.read_generalized_time()?.datetime().unix_timestamp(),
    })
}
