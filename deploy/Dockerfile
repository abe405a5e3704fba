# docker build --file deploy/Dockerfile --tag clearband .
FROM rust:1.95-bookworm AS build
RUN apt-get update && apt-get install --yes --no-install-recommends cmake libclang-dev
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/src/target \
    cargo build --release --locked --package clearband && strip -o /clearband target/release/clearband

FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /clearband /usr/local/bin/clearband
USER 65532:65532
ENTRYPOINT ["clearband"]
