"""`python -m peersim.experiment.ui`: the MLflow UI on loopback, opened on the table of runs."""

import argparse
import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser

from peersim.errors import InputError, PeersimError
from peersim.experiment.store import TrackingOptions, open_store

_HOST = "127.0.0.1"

# The server would otherwise fetch a catalogue of language models and start workers for them.
_SERVER_SETTINGS = {"MLFLOW_MODEL_CATALOG_URI": "", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}


def serve(options: TrackingOptions, port: int) -> int:
    """Serve the store until interrupted, and return the server's exit status."""
    if options.address.startswith("http"):
        raise InputError("The runs are on a tracking server, which has a UI of its own.")
    if _listening(port):
        raise InputError(f"Port {port} is in use. Choose another: make ui PORT={port + 1}")
    _, experiment = open_store(options)
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", options.address]
    command += ["--host", _HOST, "--port", str(port), "--workers", "1"]
    command += ["--uvicorn-opts", "--log-level warning"]
    with subprocess.Popen(command, env=os.environ | _SERVER_SETTINGS) as server:
        try:
            while server.poll() is None and not _listening(port):
                time.sleep(0.2)
            if server.poll() is None:
                url = f"http://{_HOST}:{port}/#/experiments/{experiment}/runs"
                print(f"The runs are at {url} (Ctrl-C stops the server)", flush=True)
                _show(url)
            return server.wait()
        except KeyboardInterrupt:
            server.terminate()
            return 0


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def _show(url: str) -> None:
    # Without a screen, `webbrowser` would start a text browser in this terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        webbrowser.open(url)


def main() -> int:
    parser = argparse.ArgumentParser(description="Open the MLflow UI on peersim's runs.")
    parser.add_argument("--port", type=int, default=5000)
    port = parser.parse_args().port
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return serve(TrackingOptions(), port)
    except PeersimError as error:
        print(error, file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
