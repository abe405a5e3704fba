//! From a query or a request's body to a [`Form`].

use std::convert::Infallible;

use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, StatusCode, header};
use base64::Engine;
use clearband_formats::Source;
use clearband_record::Digest;
use http_body_util::BodyExt;

use super::{BASE64, CARRIED, Form, MAX_FILE_BYTES, TOKEN, ZONE};
use crate::failure::Failure;
use crate::view::Clock;

const MAX_FIELDS: usize = 2000;
/// A browser that is cut off in mid-upload shows no answer, so up to this many times the limit is
/// read and thrown away.
const DRAINED: usize = 8;

impl Form {
    pub(crate) fn with_query(mut self, query: &str) -> Self {
        self.take_pairs(query.as_bytes());
        self.take_zone();
        self
    }

    /// Reads a posted form, and refuses it unless it has the session's token.
    pub(crate) async fn read(
        mut self,
        headers: &HeaderMap,
        body: Body,
        max_bytes: usize,
    ) -> Result<Self, Failure> {
        let bytes = collect(body, max_bytes).await?;
        let kind = headers.get(header::CONTENT_TYPE).and_then(|kind| kind.to_str().ok());
        match multer::parse_boundary(kind.unwrap_or_default()) {
            Ok(boundary) => self.take_parts(bytes, boundary).await.map_err(|_| unreadable())?,
            Err(_) => self.take_pairs(&bytes),
        }
        // Compared by their hashes, so that the time taken says nothing.
        if Digest::of("token", self.get(TOKEN)) != Digest::of("token", &self.token) {
            return Err(Failure::forged());
        }
        self.take_zone();
        self.take_carried_files().ok_or_else(unreadable)?;
        self.fields.retain(|(name, _)| ![TOKEN, ZONE, CARRIED].contains(&name.as_str()));
        match self.files.iter().map(|(_, file)| file.bytes().len()).sum() {
            ..=MAX_FILE_BYTES => Ok(self),
            _ => Err(too_large(MAX_FILE_BYTES)),
        }
    }

    fn take_pairs(&mut self, encoded: &[u8]) {
        self.fields.extend(form_urlencoded::parse(encoded).into_owned().take(MAX_FIELDS));
    }

    async fn take_parts(&mut self, bytes: Vec<u8>, boundary: String) -> multer::Result<()> {
        let whole = futures::stream::iter([Ok::<_, Infallible>(Bytes::from(bytes))]);
        let mut parts = multer::Multipart::new(whole, boundary);
        for _ in 0..MAX_FIELDS {
            let Some(part) = parts.next_field().await? else { break };
            let name = part.name().unwrap_or_default().to_owned();
            match part.file_name().map(str::to_owned) {
                None => self.fields.push((name, part.text().await?)),
                // A browser sends a file field in which nothing was chosen.
                Some(file) if file.is_empty() => {}
                Some(file) => self.files.push((name, Source::new(file, part.bytes().await?))),
            }
        }
        Ok(())
    }

    fn take_zone(&mut self) {
        self.clock = self.get(ZONE).parse().map_or(self.clock, Clock);
    }

    /// A file that has just been chosen replaces those that were carried for its field.
    fn take_carried_files(&mut self) -> Option<()> {
        let decode = |carried: &str| {
            let mut parts = carried.split(':').map(|part| BASE64.decode(part).ok());
            let [field, name] = [(); 2].map(|()| String::from_utf8(parts.next()??).ok());
            Some((field?, Source::new(name?, parts.next()??)))
        };
        let mut carried: Vec<_> = self.all(CARRIED).map(decode).collect::<Option<_>>()?;
        carried.retain(|(field, _)| self.files(field).next().is_none());
        self.files.extend(carried);
        Some(())
    }
}

async fn collect(mut body: Body, max_bytes: usize) -> Result<Vec<u8>, Failure> {
    let (mut bytes, mut seen) = (Vec::new(), 0);
    while seen <= DRAINED * max_bytes
        && let Some(frame) = body.frame().await
    {
        let data = frame.map_err(|_| unreadable())?.into_data().unwrap_or_default();
        seen += data.len();
        if seen <= max_bytes {
            bytes.extend_from_slice(&data);
        }
    }
    if seen <= max_bytes { Ok(bytes) } else { Err(too_large(max_bytes.min(MAX_FILE_BYTES))) }
}

fn unreadable() -> Failure {
    Failure::plain(
        StatusCode::BAD_REQUEST,
        "The form did not arrive whole. Go back, and send it again.",
    )
}

fn too_large(max_bytes: usize) -> Failure {
    let text = format!(
        "This form is over the limit of {}. Go back and send less, or use the clearband command.",
        if max_bytes < 1 << 20 {
            format!("{} KiB", max_bytes >> 10)
        } else {
            format!("{} MiB", max_bytes >> 20)
        }
    );
    Failure::plain(StatusCode::PAYLOAD_TOO_LARGE, text)
}
