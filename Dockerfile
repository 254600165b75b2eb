FROM python:3.11-slim-bookworm AS build
WORKDIR /src
RUN pip install --no-cache-dir uv==0.13.15
ENV UV_PROJECT_ENVIRONMENT=/opt/coastgate UV_COMPILE_BYTECODE=1 UV_PYTHON_DOWNLOADS=never
# The libraries first, so that a change to our own code does not fetch them again.
COPY pyproject.toml uv.lock README.md ./
RUN uv sync --locked --no-dev --all-extras --no-install-project
COPY dsp dsp
COPY radio_drivers radio_drivers
COPY gateway gateway
COPY migrations migrations
RUN uv sync --locked --no-dev --all-extras --no-editable

FROM python:3.11-slim-bookworm
# PortAudio is for radios on sound cards.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libportaudio2 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home coastgate \
    && install -d -o coastgate -g coastgate -m 700 /var/lib/coastgate
COPY --from=build /opt/coastgate /opt/coastgate
COPY deploy/coastgate /usr/local/bin/coastgate
ENV COASTGATE_CONFIG=/etc/coastgate/station.toml COASTGATE_STATION__DATA_DIR=/var/lib/coastgate
USER 10001
WORKDIR /var/lib/coastgate
EXPOSE 8080 5060/udp
ENTRYPOINT ["coastgate"]
CMD ["run"]
