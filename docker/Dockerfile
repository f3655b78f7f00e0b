# From the repository's root: docker build -f docker/Dockerfile -t patchsieve .
ARG BASE=debian:12-slim
ARG BUILD_BASE=${BASE}

FROM ${BUILD_BASE} AS build
WORKDIR /src
COPY scripts/packages.sh scripts/
RUN bash -ec 'source scripts/packages.sh; install_missing "${build_packages[@]}" "${deb_packages[@]}"'
COPY . .
RUN cmake -S . -B build -G Ninja -DPATCHSIEVE_TESTS=OFF && scripts/package

FROM ${BASE}
# The Debian packages that the projects' builds and tests need. For Java, add default-jdk-headless.
ARG TOOLCHAIN="g++ make python3"
COPY --from=build /src/build/patchsieve_*.deb /tmp/
# A new volume takes the owner of the folder that it is mounted on.
RUN apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
      /tmp/patchsieve_*.deb ${TOOLCHAIN} \
 && apt-get clean && rm -rf /tmp/*.deb /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --create-home patchsieve \
 && install -d -o patchsieve -g patchsieve /state /tickets /tickets/worker /tickets/client /project
USER 10001:10001
ENV HOME=/home/patchsieve
WORKDIR /project
ENTRYPOINT ["patchsieve"]
CMD ["--help"]
