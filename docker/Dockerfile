# From the root of the checkout: docker build --file docker/Dockerfile --tag bcdnet .
FROM debian:bookworm-slim AS build
COPY . /src
RUN /src/docker/build.sh /package

FROM debian:bookworm-slim
COPY --from=build /package /package
COPY docker/install.sh /package/install.sh
RUN /package/install.sh /package
# A container may not read another process's memory, which Open MPI would otherwise try.
ENV OMPI_MCA_btl_vader_single_copy_mechanism=none
USER bcdnet
WORKDIR /home/bcdnet
CMD ["bcdnet", "--help"]
