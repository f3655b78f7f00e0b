# A pattern for an image with your projects' toolchain. Copy it, and change the RUN line.
ARG BASE=patchsieve
FROM ${BASE}
USER root
RUN apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
      cmake ninja-build \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
USER 10001:10001
