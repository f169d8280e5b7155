"""How a second start finds the page that is already running, instead of serving another."""

import hashlib
import socket
import time
from contextlib import closing, suppress
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from peersim import __version__
from peersim.errors import InputError
from peersim.files.writing import write_text

TICKETS = "api/tickets"
"""A POST to this part of a page's address is answered with a single-use address."""

_PATIENCE = 60


class RunningPage:
    """The one page of this user, computer and release for a folder of saved work.

    Its server holds a lock, which the system frees however the server ends. The address holds the
    key, so it is kept in `private`, and never beside saved work, which others may share.
    """

    def __init__(self, private: Path, work: Path) -> None:
        identity = ascii((socket.gethostname(), __version__, str(work.resolve())))
        self._address = private / hashlib.sha256(identity.encode()).hexdigest()[:16]
        self._lock = FileLock(self._address.with_suffix(".lock"), blocking=False)

    def join(self) -> str | None:
        """A single-use address of the running page, or None if the caller is to serve it."""
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            try:
                self._address.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._lock.acquire()
                self._address.unlink(missing_ok=True)
                return None
            except Timeout:
                # Another process holds the lock. It may be starting or stopping, so if it does not
                # answer, try again.
                with suppress(OSError, HTTPException):
                    return _ticket(self._address.read_text(encoding="utf-8"))
                time.sleep(0.2)
            except OSError:
                # A full or read-only user folder must not stop the page, so serve without the lock.
                return None
        raise InputError(
            "peersim is already running, but does not answer. Close its window, and start again."
        )

    def announce(self, address: str) -> None:
        if self._lock.is_locked:
            try:
                write_text(self._address, address)
            except InputError:
                self._lock.release()


def _ticket(address: str) -> str:
    # This uses http.client, because urllib would send the local request to the school's proxy.
    parts = urlsplit(address)
    with closing(HTTPConnection(parts.netloc, timeout=10)) as connection:
        connection.request("POST", parts.path + TICKETS)
        response = connection.getresponse()
        if response.status != HTTPStatus.OK:
            raise HTTPException(response.reason)
        return response.read().decode()
