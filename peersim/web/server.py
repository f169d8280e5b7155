"""Listening on loopback, and opening the browser."""

import logging
import os
import socket
import subprocess
import sys
import threading
import webbrowser
from pathlib import Path

import waitress
from platformdirs import user_data_path

from peersim.assign.kernel.compiling import is_cached
from peersim.errors import InputError
from peersim.web.app import MAX_REQUEST, create_app
from peersim.web.guards import HOST, Guard
from peersim.web.store import Store


def serve(*, port: int | None = None, browser: bool = True, folder: Path | None = None) -> None:
    """Serve the page until interrupted, on any free port unless one is given."""
    store = Store(folder or user_data_path("peersim", appauthor=False) / "lists")
    listener = _listen(port or 0)
    guard = Guard(create_app(store), listener.getsockname()[1])
    # Requests that wait their turn are no news to the user.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = waitress.create_server(
        guard, sockets=[listener], max_request_body_size=MAX_REQUEST, threads=6, ident="peersim"
    )
    print(f"peersim is at {guard.address}")
    print(f"Your work is saved in {store.folder}")
    print("Keep this window open while you work. Ctrl-C stops the page.", flush=True)
    if browser and _has_screen():
        address = guard.single_use_address()
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    _compile_meanwhile()
    server.run()


def _compile_meanwhile() -> None:
    """On first use, compile the search while the user is still busy with the files."""
    if not is_cached():
        command = [sys.executable, "-m", "peersim.assign.warming"]
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another, or "
            "give none to get a free one."
        ) from None


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    shown = {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
    return sys.platform != "linux" or bool(shown)
