"""Listening on loopback, and opening the browser."""

import logging
import os
import socket
import subprocess
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import waitress
from flask import Flask, Response, jsonify
from platformdirs import user_data_path

from peersim.assign.kernel.compiling import is_cached
from peersim.errors import InputError
from peersim.web.app import MAX_REQUEST, create_app
from peersim.web.guards import HOST, Guard
from peersim.web.running import TICKETS, RunningPage
from peersim.web.saved.store import Store


def serve(*, port: int | None = None, browser: bool = True, folder: Path | None = None) -> None:
    """Serve the page until it is quit or interrupted, on any free port unless one is given.

    If only a browser is wanted, and an earlier start still serves the folder, its page is opened.
    """
    own = user_data_path("peersim", appauthor=False)
    store = Store(folder or own / "lists")
    # A large upload is spooled to a temporary file, which must lie with the other pupil data.
    tempfile.tempdir = str(store.folder)
    running = RunningPage(own / "running", store.folder)
    browser = browser and _has_screen()
    if browser and port is None and (address := running.join()):
        print(f"peersim is already running. Opening its page at {address}", flush=True)
        if not webbrowser.open(address):
            raise InputError("No browser could be opened. Copy the address above into one.")
        return
    guard, has_quit = _start(create_app(store), _listen(port or 0))
    running.announce(guard.address)
    print(f"peersim is at {guard.address}")
    print(f"Your work is saved in {store.folder}")
    print("Keep this window open while you work. Quit on the page or Ctrl-C stops it.", flush=True)
    if browser:
        address = guard.single_use_address()
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    with suppress(KeyboardInterrupt), _compiling_meanwhile():
        # Wait in short steps, because on Windows Ctrl-C cannot interrupt a wait with no timeout.
        while not has_quit.wait(0.5):
            pass


def _start(app: Flask, listener: socket.socket) -> tuple[Guard, threading.Event]:
    """Answer requests in the background. The event is set once Quit has been answered."""
    guard, has_quit = Guard(app, listener.getsockname()[1]), threading.Event()

    @app.post("/api/quit")
    def quit_page() -> Response:
        response = jsonify({})
        response.call_on_close(has_quit.set)
        return response

    app.add_url_rule(f"/{TICKETS}", view_func=guard.single_use_address, methods=["POST"])
    # Silence waitress's warning that requests are queued, on which the user cannot act.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = waitress.create_server(
        guard,
        sockets=[listener],
        max_request_body_size=MAX_REQUEST,
        # Responses are never spooled to a file, so the page still shows when the disk is full.
        outbuf_overflow=MAX_REQUEST,
        threads=6,
        ident="peersim",
    )
    threading.Thread(target=server.run, daemon=True).start()
    return guard, has_quit


@contextmanager
def _compiling_meanwhile() -> Iterator[None]:
    """On first use, compile the search while the user is still busy with the files."""
    if is_cached():
        yield
        return
    command = [sys.executable, "-m", "peersim.assign.warming"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            # On Windows, a compiler process left running would keep the console window open.
            process.kill()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise InputError(
            f"Port {port} cannot be used ({reason}). Choose another, or give none to get a free "
            "one."
        ) from None


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    shown = {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
    return sys.platform != "linux" or bool(shown)
