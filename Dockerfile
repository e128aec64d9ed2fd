# Any Debian 12 image will do as the base.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS python
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends python3 \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/*
# The kernels are compiled once, below, for any CPU of this architecture.
ENV PATH=/opt/bids-sulcal/bin:/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin \
    BIDS_SULCAL_PREBUILT=1 \
    NUMBA_CPU_NAME=generic \
    NUMBA_CPU_FEATURES="" \
    PYTHONNOUSERSITE=1 \
    LANG=C.UTF-8

FROM python AS build
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates python3-venv \
    && python3 -m venv /opt/bids-sulcal
COPY container/requirements.txt /tmp/
# docopt, which pybids brings, is pure Python but has no wheel.
RUN pip install --no-cache-dir --no-deps --only-binary :all: --no-binary docopt -r /tmp/requirements.txt
COPY pyproject.toml README.md LICENSE NOTICE /tmp/source/
COPY bids_sulcal /tmp/source/bids_sulcal
COPY container/warm_up.py /tmp/
# Tests, C sources, a network client and a Jupyter extension are never used.
# Nor is any of libigl but its core: the rest has parts under the GPL, or not for commercial use.
RUN pip install --no-cache-dir --no-deps /tmp/source \
    && pip check \
    && pip uninstall -y pip setuptools \
    && find /opt/bids-sulcal -type d -name tests -prune -exec rm -r {} + \
    && cd /opt/bids-sulcal/lib/python3*/site-packages \
    && rm -r pyarrow/*flight* pyarrow/include plotly/labextension \
    && find igl -mindepth 1 -maxdepth 1 -type d ! -name __pycache__ -exec rm -r {} + \
    && find . -type f \( -name '*.c' -o -name '*.cpp' -o -name '*.pyx' \) -delete \
    && cd / \
    && python /tmp/warm_up.py \
    && chmod -R a+rX /opt/bids-sulcal

FROM python
ARG VERSION=0.5.0
ARG REVISION=""
ARG SOURCE=""
LABEL org.opencontainers.image.title="bids-sulcal" \
    org.opencontainers.image.description="A BIDS App that measures the folds of the cerebral cortex" \
    org.opencontainers.image.licenses="Apache-2.0" \
    org.opencontainers.image.version="${VERSION}" \
    org.opencontainers.image.revision="${REVISION}" \
    org.opencontainers.image.source="${SOURCE}"
COPY --from=build /opt/bids-sulcal /opt/bids-sulcal
ENTRYPOINT ["/opt/bids-sulcal/bin/bids-sulcal"]
