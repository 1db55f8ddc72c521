FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY requirements requirements
COPY config config
COPY npshmon npshmon
RUN python -m venv /opt/npshmon && /opt/npshmon/bin/pip install --no-cache-dir --constraint requirements/run.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/npshmon /opt/npshmon
RUN useradd --system npshmon && install -d -o npshmon /var/lib/npshmon /srv/stations
ENV PATH=/opt/npshmon/bin:$PATH
USER npshmon
CMD ["npshmon", "--help"]
