# From the project's root: docker build -f jobs/Dockerfile -t peersim:0.4.0 .
FROM python:3.11-slim
# KubeRay's health probes call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml constraints.txt README.md /src/
COPY conf /src/conf
COPY peersim /src/peersim
RUN pip install --no-cache-dir -c /src/constraints.txt /src

# As in jobs/ray-start: a head then asks nothing of cloud metadata addresses or of Ray's servers.
ENV RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere
# Ray looks for this file in HOME. Every user gets the same HOME, so that a pod that does not run
# as root finds it too. Do not change HOME in the pod, or mount a volume over it.
ENV HOME=/home/peersim
RUN mkdir -p -m 1777 "$HOME" && echo '{}' > "$HOME/ray_bootstrap_config.yaml" && chmod 644 "$HOME"/*.yaml
