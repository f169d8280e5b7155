"""A Ray head and a worker that share only a network link, and that cannot import peersim."""

import secrets
import shutil
import site
import subprocess
import sys
import venv
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.experiment.jobs import ROOT, Job

HEAD, WORKER = "192.0.2.1", "192.0.2.2"

# The node's folder becomes its /tmp. An environment that lies under /tmp stays in sight.
OWN_TMP = """
node=$1; shift
for kept; do
  case $kept in /tmp/*) mkdir -p "$node/${kept#/tmp/}"; mount --rbind "$kept" "$node/${kept#/tmp/}"
  esac
done
mount --rbind "$node" /tmp && ip link set lo up && echo ready && exec sleep infinity
"""


class Node:
    """A network namespace with its own /tmp, which is `folder` from outside."""

    def __init__(self, folder, token, *shared):
        self.folder, self._token, self._jobs = folder, token, []
        install_dependencies_alone(folder / "env")
        shutil.copy(ROOT / "jobs" / "ray-start", folder)
        (folder / "home").mkdir()
        script = ["sh", "-ec", OWN_TMP, "node", folder, sys.prefix, sys.base_prefix, *shared]
        holder = Job(folder, ["unshare", "--net", "--mount", *script])
        self._jobs.append(holder)
        holder.wait_for(lambda: "ready" in holder.output)
        self.pid = holder.process.pid

    def run(self, command):
        settings = ["PATH=/tmp/env/bin:/usr/sbin:/usr/bin:/sbin:/bin", "TMPDIR=/tmp"]
        # The compiled kernel is the machine's, which spares each node a minute.
        settings += ["HOME=/tmp/home", f"XDG_CACHE_HOME={Path.home()}/.cache"]
        enter = ["nsenter", f"--target={self.pid}", "--net", "--mount", "env", "-uPYTHONPATH"]
        command = [*enter, *settings, "sh", "-ec", f"cd /tmp; {command}"]
        job = Job(self.folder, command, RAY_AUTH_TOKEN=self._token, PYTHONUNBUFFERED="1")
        self._jobs.append(job)
        return job

    def start_ray(self, address, arguments):
        arguments += f" --node-ip-address={address} --num-cpus=1 --block"
        self.ray = self.run(f"./ray-start {arguments}")
        self.ray.wait_for(lambda: "Ray runtime started" in self.ray.output)

    def stop(self):
        for job in self._jobs:
            job.kill_all()


def install_dependencies_alone(folder):
    """Python does not follow the .pth files of a borrowed folder, so peersim's is left out."""
    venv.create(folder, symlinks=True)
    [packages] = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    ray = folder / "bin" / "ray"
    ray.write_text('#!/bin/sh\nexec python -m ray.scripts.scripts "$@"\n')
    ray.chmod(0o755)


@dataclass
class TwoNodes:
    head: Node
    worker: Node
    clone: Path
    token: str

    def submit(self, name, *overrides, **variables):
        """Submit from the clone, as through a tunnel to the head, to run in its folder `name`."""
        tunnel = ["nsenter", f"--target={self.head.pid}", "--net"]
        script = [sys.executable, "jobs/submit.py", "--folder", f"/tmp/{name}", *overrides]
        return Job(self.clone, [*tunnel, *script], **{"RAY_AUTH_TOKEN": self.token} | variables)


@contextmanager
def linked_nodes(folder, token, *shared):
    """A head and a worker on which Ray has not started yet. Both see the `shared` folders."""
    probe = ["unshare", "--net", "--mount", "ip", "link", "add", "type", "veth"]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs root and iproute2, to give each node a network of its own")
    head, worker = (Node(folder / name, token, *shared) for name in ("head", "worker"))
    try:
        head.run(f"ip link add wire type veth peer name wire netns {worker.pid}").finish()
        for node, address in ((head, HEAD), (worker, WORKER)):
            node.run(f"ip address add {address}/24 dev wire; ip link set wire up").finish()
        yield head, worker
    finally:
        worker.stop()
        head.stop()


@contextmanager
def two_nodes(folder):
    token, clone = secrets.token_hex(32), folder / "clone"
    for part in ("peersim", "conf", "jobs"):
        shutil.copytree(ROOT / part, clone / part, ignore=shutil.ignore_patterns("__pycache__"))
    with linked_nodes(folder, token) as (head, worker):
        head.start_ray(HEAD, "--head")
        worker.start_ray(WORKER, f"--address={HEAD}:6379")
        yield TwoNodes(head, worker, clone, token)
