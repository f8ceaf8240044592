# Any Debian-like base with Python 3.11 to 3.13 and its venv module will do.
ARG BASE=python:3.12-slim-bookworm

FROM ${BASE} AS base
# Compiled kernels are used only on the processor model they were made for. "generic" runs on any;
# x86-64-v3 is faster where it exists.
ARG CPU=generic
ENV PATH=/opt/hubline/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/var/cache/hubline \
    NUMBA_CPU_NAME=${CPU} \
    NUMBA_CPU_FEATURES=""

FROM base AS build
COPY pyproject.toml README.md /source/
COPY planner /source/planner
COPY stream /source/stream
COPY daemon /source/daemon
COPY deploy/compile_kernels.py /tmp/
RUN python3 -m venv /opt/hubline \
    && /opt/hubline/bin/pip install --no-cache-dir /source \
    && /opt/hubline/bin/python /tmp/compile_kernels.py

FROM base
RUN useradd --uid 10001 --no-log-init --create-home hubline && install -d -o hubline /data
COPY --from=build /opt/hubline /opt/hubline
COPY --from=build --chown=10001:10001 /var/cache/hubline /var/cache/hubline
COPY deploy/healthcheck.py /opt/hubline/
USER 10001
WORKDIR /data
EXPOSE 9108
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s CMD ["python", "/opt/hubline/healthcheck.py"]
ENTRYPOINT ["hubline"]
CMD ["run"]
