#!/bin/bash
# From the project's root, after `make install`:  sbatch jobs/slurm.sh +experiment=afga output_dir=afga
# Starts a Ray node on each Slurm node. After a time-out, the same command resumes.
#SBATCH --job-name=peersim
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
set -euo pipefail

export PATH="$PWD/.venv/bin:$PATH"
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_ENABLE_UV_RUN_RUNTIME_ENV=0

# Other jobs may share these nodes, so no port and no folder is fixed. The head is the first node,
# which this script runs on.
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
read -r port client_port < <(python -c '
import socket
print(*(s.getsockname()[1] for s in [socket.create_server(("", 0)) for _ in range(2)]))')
address="${nodes[0]}:$port"

start_node() {
  srun --nodes=1 --ntasks=1 --nodelist="$1" \
    jobs/ray-start "${@:2}" --num-cpus="$SLURM_CPUS_PER_TASK" --block \
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 &
}

wait_for_nodes() {
  for _ in {1..60}; do
    alive=$(timeout 30 python -c "
import ray
ray.init('$address', logging_level='ERROR')
print(sum(node['Alive'] for node in ray.nodes()))" 2>/dev/null) || alive=0
    ((alive >= $1)) && return
    sleep 2
  done
  echo "Only $alive of $1 Ray nodes came up at $address." >&2
  return 1
}

trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
start_node "${nodes[0]}" --head --port="$port" --ray-client-server-port="$client_port" \
  --temp-dir="/tmp/ray-$SLURM_JOB_ID" --include-dashboard=false
wait_for_nodes 1
for node in "${nodes[@]:1}"; do
  start_node "$node" --address="$address"
done
wait_for_nodes "${#nodes[@]}"

python -m peersim.run cluster.address="$address" "$@"
