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
from urllib.parse import quote, urlencode

from peersim.errors import InputError, PeersimError
from peersim.experiment.store import TrackingOptions, open_store

_HOST = "127.0.0.1"

# The server would otherwise fetch a catalogue of language models and start workers for them.
_SERVER_SETTINGS = {
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}


def serve(options: TrackingOptions, port: int) -> None:
    """Serve the store until interrupted."""
    options.check()
    if options.address.startswith("http"):
        raise InputError("The runs are on a tracking server, which has a UI of its own.")
    if _listening(port):
        raise InputError(f"Port {port} is in use. Choose another: make ui PORT={port + 1}")
    runs, comparison = _pages(options, f"http://{_HOST}:{port}/#")
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", options.address]
    command += ["--host", _HOST, "--port", str(port), "--workers", "1"]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            command, env=os.environ | _SERVER_SETTINGS, stdout=log, stderr=log
        ) as server,
    ):
        try:
            while server.poll() is None and not _listening(port):
                time.sleep(0.2)
            if server.poll() is None:
                _announce(runs, comparison)
            server.wait()
        except KeyboardInterrupt:
            server.terminate()
            return
        log.seek(0)
        raise PeersimError(f"The MLflow server stopped:\n{log.read()[-2000:]}")


def _pages(options: TrackingOptions, root: str) -> tuple[str, str | None]:
    """The table of runs, and the comparison of the latest run's methods if it has several."""
    client, experiment = open_store(options)
    runs = f"{root}/experiments/{experiment}/runs?workflowType=machine_learning"
    policies = client.search_runs([experiment], "tags.kind = 'policy'", max_results=50)
    parents = [run.data.tags["mlflow.parentRunId"] for run in policies]
    latest = [
        run.info.run_id
        for run, parent in zip(policies, parents, strict=True)
        if parent == parents[0]
    ]
    query = urlencode(
        {"runs": json.dumps(latest[::-1]), "experiments": json.dumps([experiment])}, quote_via=quote
    )
    return runs, f"{root}/compare-runs?{query}" if len(latest) > 1 else None


def _announce(runs: str, comparison: str | None) -> None:
    lines = [f"The runs are at {runs}"]
    if comparison:
        lines.append(f"The latest methods side by side: {comparison}")
    print("\n".join([*lines, "Ctrl-C stops the server."]), flush=True)
    # Without a screen, `webbrowser` would start a text browser in this terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        webbrowser.open(runs)


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def main() -> int:
    parser = argparse.ArgumentParser(description="Open the MLflow UI on peersim's runs.")
    parser.add_argument("--port", type=int, default=5000)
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
