//! Calls any RPC of the contract, knowing only its descriptor.

use clearband_api::{DESCRIPTORS, endpoint};
use clearband_register::Reference;
use prost::Message;
use tonic::transport::Channel;

use super::{Status, World};

/// Any message at all, as the bytes of its fields.
#[derive(Default, Debug)]
struct Raw(Vec<u8>);

struct RawCodec;

impl tonic::codec::Encoder for RawCodec {
    type Item = Raw;
    type Error = Status;

    fn encode(&mut self, item: Raw, out: &mut tonic::codec::EncodeBuf<'_>) -> Result<(), Status> {
        prost::bytes::BufMut::put_slice(out, &item.0);
        Ok(())
    }
}

impl tonic::codec::Decoder for RawCodec {
    type Item = Raw;
    type Error = Status;

    fn decode(&mut self, bytes: &mut tonic::codec::DecodeBuf<'_>) -> Result<Option<Raw>, Status> {
        use prost::bytes::Buf;
        Ok(Some(Raw(bytes.copy_to_bytes(bytes.remaining()).to_vec())))
    }
}

impl tonic::codec::Codec for RawCodec {
    type Encode = Raw;
    type Decode = Raw;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

/// One RPC of the contract, with a message that asks about alice's request in round 1 of "m".
pub struct Rpc {
    pub method: String,
    path: String,
    channel: Channel,
    message: Vec<u8>,
}

impl Rpc {
    pub fn all(world: &World) -> Vec<Self> {
        let files = prost_types::FileDescriptorSet::decode(DESCRIPTORS).unwrap().file;
        let (platform, mut all) = (&world.platform, Vec::new());
        let ca = std::fs::read_to_string(&platform.secrets.ca_cert).unwrap();
        for service in files.iter().flat_map(|file| &file.service) {
            let process = match service.name() {
                "RegistryService" | "PeopleService" => &platform.registry,
                "MarketService" | "BiddingService" | "RegisterService" | "AccountService" => {
                    &platform.orchestrators[0]
                }
                "AuditService" => &platform.audit,
                "SolverService" => &platform.solvers[0],
                other => panic!("{other} has no address in this test"),
            };
            let channel = endpoint(&process.url(), Some(&ca), false).unwrap().connect_lazy();
            for method in &service.method {
                let mut types = files.iter().flat_map(|file| &file.message_type);
                let input =
                    types.find(|t| method.input_type().rsplit('.').next() == Some(t.name()));
                all.push(Self {
                    method: method.name().into(),
                    path: format!("/clearband.v1.{}/{}", service.name(), method.name()),
                    channel: channel.clone(),
                    message: about_alice(input.unwrap()),
                });
            }
        }
        all
    }

    /// The first message of the answer.
    pub async fn call(&self, key: &str) -> Result<String, Status> {
        let mut request = tonic::Request::new(Raw(self.message.clone()));
        if !key.is_empty() {
            request
                .metadata_mut()
                .insert("authorization", format!("Bearer {key}").parse().unwrap());
        }
        let mut grpc = tonic::client::Grpc::new(self.channel.clone());
        grpc.ready().await.unwrap();
        let answers = grpc.server_streaming(request, self.path.parse().unwrap(), RawCodec).await?;
        let first = answers.into_inner().message().await?.unwrap_or_default();
        Ok(String::from_utf8_lossy(&first.0).into_owned())
    }
}

/// Fills in the fields that name things. With no reason given, no order is carried out.
fn about_alice(input: &prost_types::DescriptorProto) -> Vec<u8> {
    use prost::encoding::{string, uint32};
    let mut bytes = Vec::new();
    for field in &input.field {
        let (tag, is_text) = (field.number() as u32, field.type_name().is_empty());
        match field.name() {
            "market" => string::encode(tag, &"m".into(), &mut bytes),
            "bidder" if is_text => string::encode(tag, &"alice".into(), &mut bytes),
            "id" => string::encode(tag, &"mast".into(), &mut bytes),
            "reference" => {
                string::encode(tag, &Reference { series: 1, number: 1 }.to_string(), &mut bytes)
            }
            "round" | "sequence" => uint32::encode(tag, &1, &mut bytes),
            "after" => uint32::encode(tag, &0, &mut bytes),
            _ => {}
        }
    }
    bytes
}
