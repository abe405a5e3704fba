# docker build --file deploy/Dockerfile --tag clearband .
ARG BUILD_IMAGE=rust:1.95-bookworm
ARG RUNTIME_IMAGE=gcr.io/distroless/cc-debian12:nonroot

FROM $BUILD_IMAGE AS build
RUN dpkg --status cmake libclang-dev >/dev/null 2>&1 || \
    { apt-get update && apt-get install --yes --no-install-recommends cmake libclang-dev; }
WORKDIR /src
COPY . .
RUN cargo build --release --locked --workspace --bin clearband && \
    strip -o /clearband "${CARGO_TARGET_DIR:-target}/release/clearband"

FROM $RUNTIME_IMAGE
COPY --from=build /clearband /usr/local/bin/clearband
USER 65532:65532
ENTRYPOINT ["clearband"]
