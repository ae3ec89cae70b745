FROM python:3.12-slim

RUN useradd --system --create-home --uid 10001 sabr

COPY pyproject.toml README.md /src/
COPY app /src/app
COPY pricing /src/pricing
COPY sabr_client /src/sabr_client
COPY schemas /src/schemas
RUN python -m venv /opt/sabr && /opt/sabr/bin/pip install --no-cache-dir /src

# The cache stays writable: on another kind of CPU, the first start compiles the kernels again.
ENV PATH=/opt/sabr/bin:$PATH NUMBA_CACHE_DIR=/home/sabr/kernels SABR_HOST=0.0.0.0
USER sabr
WORKDIR /home/sabr
RUN sabr warm

EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=3s --start-period=120s \
    CMD ["python", "-c", "import os, urllib.request as r; r.urlopen('http://127.0.0.1:%s/healthz' % os.getenv('SABR_PORT', 8000))"]
CMD ["sabr", "serve"]
