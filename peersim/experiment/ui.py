"""`python -m peersim.experiment.ui`: the MLflow UI on loopback, opened on the table of runs."""

import argparse
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from contextlib import suppress
from urllib.parse import quote, urlencode

from peersim.errors import InputError, PeersimError
from peersim.experiment.tracking.passwords import hide_password
from peersim.experiment.tracking.store import TrackingOptions, open_store
from peersim.streams import tolerate_any_text

_HOST = "127.0.0.1"
# The ports to try in turn. conf/tracking/server.yaml assumes the first.
_PORTS = range(5000, 5100)

# The server would otherwise fetch a catalogue of language models and start workers for them.
_SERVER_SETTINGS = {
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}


def serve(options: TrackingOptions, port: int | None = None) -> None:
    """Serve the store until interrupted, on the first free port unless one is given."""
    options.check()
    if options.address.startswith("http"):
        raise InputError("The runs are on a tracking server, which has a UI of its own.")
    port = _free_port(port)
    try:
        runs, comparisons = _pages(options, f"http://{_HOST}:{port}/#")
    except Exception as error:
        raise PeersimError(f"Could not open {options.shown}: {options.cause(error)}") from None
    command = [sys.executable, "-m", "mlflow", "server"]
    command += ["--host", _HOST, "--port", str(port), "--workers", "1"]
    # The store's address goes in the environment, since it may hold a password, and a command line
    # is visible to every user of the machine.
    variables = os.environ | _SERVER_SETTINGS | {"MLFLOW_BACKEND_STORE_URI": options.address}
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        subprocess.Popen(command, env=variables, stdout=log, stderr=log) as server,
    ):
        try:
            while server.poll() is None and not _listening(port):
                time.sleep(0.2)
            if server.poll() is None:
                _announce(runs, comparisons, port)
            server.wait()
        except KeyboardInterrupt:
            server.terminate()
            return
        log.seek(0)
        said = hide_password(log.read(), options.address)
        raise PeersimError(f"The MLflow server stopped:\n{said[-2000:]}")


def _free_port(asked: int | None) -> int:
    if asked is not None and not 0 < asked < 65536:
        raise InputError(f"A port is a number from 1 to 65535, not {asked}.")
    for port in _PORTS if asked is None else [asked]:
        with socket.socket() as probe, suppress(OSError):
            if os.name == "posix":
                # The server sets this option too, so a port that it has just released counts as
                # free.
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            if not _listening(port):
                probe.bind((_HOST, port))
                return port
    if asked is None:
        raise InputError(f"Ports {_PORTS[0]} to {_PORTS[-1]} are in use. Give another with --port.")
    raise InputError(f"Port {asked} is in use. Choose another, or give none to get a free one.")


def _pages(options: TrackingOptions, root: str) -> tuple[str, dict[str, str]]:
    """The table of runs, and by title the comparisons that have several runs to show."""
    client, experiment = open_store(options)
    policies = client.search_runs([experiment], "tags.kind = 'policy'", max_results=50)
    parents = [run.data.tags["mlflow.parentRunId"] for run in policies]
    finished = "tags.kind = 'experiment' and status = 'FINISHED'"
    compared = {
        "The latest two runs": client.search_runs([experiment], finished, max_results=2),
        "The latest methods": [
            run for run, parent in zip(policies, parents, strict=True) if parent == parents[0]
        ],
    }

    def comparison(ids: list[str]) -> str:
        query = {"runs": json.dumps(ids), "experiments": json.dumps([experiment])}
        return f"{root}/compare-runs?{urlencode(query, quote_via=quote)}"

    return f"{root}/experiments/{experiment}/runs?workflowType=machine_learning", {
        title: comparison([run.info.run_id for run in reversed(runs)])
        for title, runs in compared.items()
        if len(runs) > 1
    }


def _announce(runs: str, comparisons: dict[str, str], port: int) -> None:
    lines = [f"The runs are at {runs}"]
    lines += [f"{title} side by side: {address}" for title, address in comparisons.items()]
    if port != _PORTS[0]:
        lines.append(f"In place of tracking=server, write tracking.uri=http://{_HOST}:{port}")
    print("\n".join([*lines, "Ctrl-C stops the server."]), flush=True)
    # Without a screen, `webbrowser` would start a text browser in this terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        webbrowser.open(runs)


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def main() -> int:
    tolerate_any_text()
    parser = argparse.ArgumentParser(description="Open the MLflow UI on peersim's runs.")
    parser.add_argument("--port", type=int, help=f"default: the first free one from {_PORTS[0]}")
    port = parser.parse_args().port
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        serve(TrackingOptions(), port)
    except PeersimError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
