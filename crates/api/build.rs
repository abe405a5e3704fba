//! Generates the messages, services and JSON mapping from `proto/`, with no `protoc`.

use std::error::Error;
use std::path::PathBuf;

const PROTO_ROOT: &str = "../../proto";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={PROTO_ROOT}");
    let files =
        ["accounts", "audit", "bidding", "markets", "people", "register", "registry", "solver"]
            .map(|name| format!("clearband/v1/{name}.proto"));
    let descriptors = protox::compile(files, [PROTO_ROOT])?;
    let encoded = prost::Message::encode_to_vec(&descriptors);
    std::fs::write(PathBuf::from(std::env::var("OUT_DIR")?).join("descriptors.bin"), &encoded)?;

    tonic_prost_build::configure()
        .compile_well_known_types(true)
        .extern_path(".google.protobuf", "::pbjson_types")
        .compile_fds(descriptors)?;
    pbjson_build::Builder::new()
        .register_descriptors(&encoded)?
        .preserve_proto_field_names()
        .emit_fields()
        .build(&[".clearband"])?;
    Ok(())
}
