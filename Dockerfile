# CPU:   docker build -t nerlab .
# CUDA:  docker build -t nerlab --build-arg FLAVOUR=cu130 .
# Serve: docker run -p 127.0.0.1:8000:8000 -e NERLAB_TOKEN -v "$PWD:/work" nerlab serve MODEL --host 0.0.0.0
FROM python:3.11.13-slim-bookworm

# torch's CUDA wheels carry their own libraries, so one base image serves both. TORCH_INDEX may also name a mirror.
ARG FLAVOUR=cpu
ARG TORCH_INDEX=https://download.pytorch.org/whl/${FLAVOUR}
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_CONSTRAINT=/opt/nerlab/constraints.txt
WORKDIR /opt/nerlab

# Triton builds its launcher with a C compiler.
# hadolint ignore=DL3008
RUN if [ "${FLAVOUR}" != cpu ]; then \
        apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev && rm -rf /var/lib/apt/lists/*; \
    fi

# The constraints pin every version. The slowest layer comes first, so that a change to the code rebuilds only the last.
COPY constraints.txt ./
# torch alone comes from its own index, which lacks many pinned versions. What it depends on comes from PyPI, below.
# hadolint ignore=DL3013
RUN pip install --no-deps --index-url "${TORCH_INDEX}" torch

ARG EXTRAS="onnx serve"
COPY pyproject.toml ./
RUN python -c "import sys, tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
print(*p['dependencies'], *(r for e in sys.argv[1].split() for r in p['optional-dependencies'][e]), sep='\n')" \
        "${EXTRAS}" > requirements.txt \
    && pip install --requirement requirements.txt

COPY README.md LICENSE ./
COPY configs configs
COPY nerlab nerlab
RUN pip install --no-deps . && install -d -m 1777 /work

# Any user id will do, on a read-only root: all that is written goes under /work, which should be a volume.
# The kernels are compiled for the processor that runs them, so they cannot be built into the image.
ENV HOME=/work XDG_CACHE_HOME=/work/.cache NUMBA_CACHE_DIR=/work/.cache/numba TMPDIR=/work USER=nerlab
USER 1000:1000
WORKDIR /work
EXPOSE 8000
ENTRYPOINT ["nerlab"]
CMD ["--help"]
