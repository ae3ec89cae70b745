# Any base with Python 3.11 or later, venv and useradd.
ARG BASE=python:3.12-slim
FROM ${BASE}

RUN useradd --system --create-home --uid 10001 sabr

COPY pyproject.toml README.md /src/
COPY app /src/app
COPY pricing /src/pricing
COPY sabr_client /src/sabr_client
COPY schemas /src/schemas
# Of Plotly only the JavaScript is used, and of no package its tests.
RUN python -m venv /opt/sabr && /opt/sabr/bin/pip install --no-cache-dir /src \
    && cd /opt/sabr/lib/python3*/site-packages \
    && find plotly -type f ! -name plotly.min.js ! -path plotly/__init__.py -delete \
    && find numba numpy scipy -type d -name tests -prune -exec rm -r {} +

# The cache may be written: on another kind of CPU, the first start compiles the kernels again.
ENV PATH=/opt/sabr/bin:$PATH NUMBA_CACHE_DIR=/home/sabr/kernels SABR_HOST=0.0.0.0
USER sabr
WORKDIR /home/sabr
RUN sabr warm

EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=3s --start-period=120s \
    CMD ["python", "-c", "import os, urllib.request as r; r.urlopen('http://127.0.0.1:%s/healthz' % os.getenv('SABR_PORT', 8000))"]
CMD ["sabr", "serve"]
