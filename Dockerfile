# One image for the API, the scheduler and the workers, because Dask needs the same versions on all three.
FROM python:3.11-slim-bookworm AS build

ARG EXTRAS=postgres,s3
WORKDIR /source
COPY . .
RUN python -m venv /opt/neuroselect \
    && /opt/neuroselect/bin/pip install --no-cache-dir --constraint constraints.txt ".[${EXTRAS}]"

FROM python:3.11-slim-bookworm

# LightGBM needs OpenMP. A new volume takes its owner from the folder that it is mounted on.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 10001 --user-group neuroselect \
    && install --directory --mode 700 --owner neuroselect --group neuroselect /data /store /certificate
COPY --from=build /opt/neuroselect /opt/neuroselect

ENV PATH=/opt/neuroselect/bin:$PATH NEUROSELECT_DATA_DIR=/data
USER 10001
WORKDIR /home/neuroselect
EXPOSE 8000
CMD ["neuroselect", "serve", "--host", "0.0.0.0"]
