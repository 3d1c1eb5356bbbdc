# The service, and MLflow for serving/compose.yaml. See docs/deploy.md.
#   docker build --build-arg TORCH_INDEX_URL=... --tag myoloop .

FROM python:3.11-slim-bookworm AS build
# The index of PyTorch's CPU builds. Its default build for Linux brings gigabytes of CUDA.
ARG TORCH_INDEX_URL
ENV PATH=/opt/myoloop/bin:$PATH \
    PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY constraints.txt ./
# constraints.txt pins every version.
# hadolint ignore=DL3013
RUN : "${TORCH_INDEX_URL:?give the index of the CPU builds of PyTorch, see docs/deploy.md}" \
    && python -m venv /opt/myoloop \
    && /opt/myoloop/bin/pip install --no-cache-dir --constraint constraints.txt \
        --no-deps --index-url "$TORCH_INDEX_URL" torch
COPY pyproject.toml README.md LICENSE ./
COPY src src
# hadolint ignore=DL3013
RUN pip install --no-cache-dir --constraint constraints.txt ".[postgres]" \
    && python -c "import torch; assert not torch.version.cuda, 'this is no CPU build of PyTorch'"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --home-dir /project --no-create-home myoloop \
    && install --directory --owner 10001 --group 10001 --mode 700 /project
COPY --from=build /opt/myoloop /opt/myoloop
ENV PATH=/opt/myoloop/bin:$PATH \
    HOME=/project \
    MYOLOOP_PROJECT=/project \
    NUMBA_CACHE_DIR=/project/.myoloop/numba \
    GIT_PYTHON_REFRESH=quiet \
    MLFLOW_DISABLE_TELEMETRY=true \
    DO_NOT_TRACK=true
USER 10001:10001
WORKDIR /project
VOLUME /project
EXPOSE 3000
# /readyz needs no key. The second try is for a service that was started with --tls-cert.
HEALTHCHECK --interval=15s --timeout=10s --start-period=5m CMD ["python", "-c", "\
import httpx, sys\n\
ready = lambda scheme: httpx.get(f'{scheme}://127.0.0.1:3000/readyz', verify=False, trust_env=False)\n\
try: reply = ready('http')\n\
except httpx.TransportError: reply = ready('https')\n\
sys.exit(reply.status_code != 200)"]
ENTRYPOINT ["myoloop"]
CMD ["serve", "--host", "0.0.0.0"]
