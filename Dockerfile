# Debian 13 serves both x86-64 and ARM64, where Z3 needs glibc 2.38. The runtime's C library must be
# no older than the builder's.
ARG RUST_IMAGE=rust:1-trixie
ARG RUNTIME_IMAGE=debian:trixie-slim

FROM ${RUST_IMAGE} AS build
# build.rs fetches Z3 with pip.
RUN python3 -m pip --version \
    || (apt-get update && apt-get install -y --no-install-recommends python3-pip)
WORKDIR /source

# The code goes first, so that a change to a scenario or a page compiles nothing.
COPY .cargo .cargo
COPY Cargo.toml Cargo.lock build.rs ./
COPY adapters adapters
COPY benches benches
COPY examples examples
COPY scenarios/atm/Cargo.toml scenarios/atm/atm.xlia scenarios/atm/
COPY scenarios/atm/src scenarios/atm/src
COPY src src
RUN cargo build --release --locked

# The archive has the executable, Z3 where the executable looks for it, and the licences.
COPY README.md LICENSE-APACHE LICENSE-MIT ./
COPY docs docs
COPY packaging packaging
COPY scenarios/atm/atm.xlia scenarios/atm/compose.toml scenarios/atm/scenario.toml /opt/tioco/scenarios/atm/
COPY deploy/bin /opt/tioco/bin
RUN archive=$(python3 packaging/archive.py) \
    && tar -xzf "$archive" -C /opt/tioco --strip-components=1 \
    && chmod -R a+rX /opt/tioco

FROM ${RUNTIME_IMAGE}
RUN groupadd --gid 10001 tioco \
    && useradd --uid 10001 --gid tioco --no-log-init --home-dir /work tioco \
    && install -d -o tioco -g tioco /work /results
COPY --from=build /opt/tioco /opt/tioco
ENV PATH=/opt/tioco/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
# Numbers, so that Kubernetes can tell that this is not root.
USER 10001:10001
WORKDIR /work
ENTRYPOINT ["tioco"]
CMD ["--help"]
