# Both programs in one image. From the top folder: docker build -f deploy/Dockerfile -t trunkmeter .

FROM node:22-bookworm-slim AS dashboard
WORKDIR /src/web
COPY web/package.json web/package-lock.json ./
RUN npm ci
COPY openapi ../openapi
COPY web ./
RUN npm run build -- --outDir /dashboard

FROM rust:1.95-bookworm AS programs
RUN apt-get update && apt-get install -y --no-install-recommends jq libpcap-dev
WORKDIR /src
COPY . .
COPY --from=dashboard /dashboard /dashboard
# For the licence texts.
COPY --from=dashboard /src/web/node_modules web/node_modules
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/src/target \
    TRUNKMETER_WEB_DIST=/dashboard cargo build --locked --release -p trunkmeter -p trunkmeter-probe \
    && for name in trunkmeter trunkmeter-probe; do \
        install -D --strip "target/release/$name" "/out/bin/$name" \
        && install -D -m 644 -t "/out/share/doc/$name" LICENSE-MIT LICENSE-APACHE \
        && deploy/third-party.sh texts "$name" >"/out/share/doc/$name/third-party-licenses" \
        || exit 1; \
    done

FROM debian:bookworm-slim
COPY --from=programs /out /usr/local
# Docker passes no capability to a user other than root, so the probe's file carries it.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates libcap2-bin libpcap0.8 \
    && rm -rf /var/lib/apt/lists/* \
    && setcap cap_net_raw=ep /usr/local/bin/trunkmeter-probe \
    && groupadd --gid 10001 trunkmeter \
    && useradd --uid 10001 --gid 10001 --no-create-home --shell /usr/sbin/nologin trunkmeter \
    && install -d -o trunkmeter -g trunkmeter -m 700 /var/lib/trunkmeter-probe
USER 10001:10001
# The image has no PostgreSQL, so the server needs DATABASE_URL.
ENV TRUNKMETER_LISTEN=0.0.0.0:8380
EXPOSE 8380
CMD ["trunkmeter", "serve"]
