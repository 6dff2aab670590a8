# From the repository's root: docker build -f deploy/Dockerfile -t fasopt:local .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN mkdir /opt/fasopt && tar -xzf "$(scripts/package --native | tail -n 1)" -C /opt/fasopt --strip-components=1

FROM debian:bookworm-slim
COPY --from=build /opt/fasopt /opt/fasopt
# It refuses to start on this address without FASOPT_TOKEN_FILE or another choice of access.
ENV PATH=/opt/fasopt/bin:$PATH FASOPT_LISTEN=0.0.0.0:50051
USER 65534:65534
EXPOSE 50051
ENTRYPOINT ["fasopt"]
CMD ["serve"]
