# From the checkout's root: docker build -f docker/Dockerfile -t tsunami-ldt .
# DOLFINx and gmsh have no wheels for Linux on ARM, so ARM machines run this image under emulation.
ARG PLATFORM=linux/amd64
FROM --platform=$PLATFORM python:3.13-slim-bookworm

# DOLFINx compiles its forms at run time, and gmsh's wheel links to the libraries.
RUN apt-get update \
 && apt-get install -y --no-install-recommends gcc libc6-dev libexpat1 libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1 \
 && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /src/
COPY meshes /src/meshes
COPY tsunami_ldt /src/tsunami_ldt
RUN pip install --no-cache-dir /src \
 && python -c "import dolfinx, gmsh" \
 && useradd --create-home --uid 1000 tsunami \
 && install -d -o tsunami /data

# Compiled code is cached in the mounted folder, which any user given with --user can write to.
ENV XDG_CACHE_HOME=/data/.cache
USER tsunami
WORKDIR /data
ENTRYPOINT ["tsunami-ldt"]
CMD ["--help"]
