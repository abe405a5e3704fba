//! The client's calls about terrain, and about what it does to one request.

use clearband_market::{Draft, TerrainFile};
use tonic::{Code, Status};

use crate::status::invalid;
use crate::{Client, MESSAGE_BUDGET_BYTES, v1};

impl Client {
    /// Whether the platform keeps the terrain with this digest.
    pub async fn has_terrain(&self, digest: &str) -> Result<bool, Status> {
        match self.markets().get_terrain(v1::GetTerrainRequest { digest: digest.into() }).await {
            Err(status) if status.code() == Code::NotFound => Ok(false),
            found => found.map(|_| true),
        }
    }

    /// Sends a terrain file, and gives what settings are to say of each tile in it.
    pub async fn upload_terrain(
        &self,
        name: &str,
        file: &[u8],
    ) -> Result<Vec<TerrainFile>, Status> {
        let first = v1::UploadTerrainRequest {
            name: name.into(),
            total_bytes: file.len() as u64,
            chunk: Vec::new(),
        };
        let part =
            |chunk: &[u8]| v1::UploadTerrainRequest { chunk: chunk.into(), ..Default::default() };
        let messages: Vec<_> =
            std::iter::once(first).chain(file.chunks(MESSAGE_BUDGET_BYTES).map(part)).collect();
        let sent =
            self.markets().upload_terrain(tonic::codegen::tokio_stream::iter(messages)).await?;
        sent.into_inner().files.into_iter().map(|file| file.try_into().map_err(invalid)).collect()
    }

    /// The bytes of a GeoTIFF of the terrain with this digest.
    pub async fn export_terrain(&self, digest: &str) -> Result<Vec<u8>, Status> {
        let request = v1::ExportTerrainRequest { digest: digest.into() };
        let mut chunks = self.audit().export_terrain(request).await?.into_inner();
        let mut file = Vec::new();
        while let Some(response) = chunks.message().await? {
            file.extend(response.chunk);
        }
        Ok(file)
    }

    /// What a round's receivers would take from `draft` alone. Its amount is not sent.
    pub async fn preview(
        &self,
        market: &str,
        round: u32,
        draft: &Draft,
    ) -> Result<v1::PreviewRequestResponse, Status> {
        let request = Some(v1::Request { bid: String::new(), ..draft.into() });
        let call = v1::PreviewRequestRequest { market: market.into(), round, request };
        Ok(self.audit().preview_request(call).await?.into_inner())
    }
}
