"""Who may reach the page, and what a browser may do with it."""

import secrets
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.exceptions import Forbidden
from werkzeug.utils import redirect

HOST = "127.0.0.1"

_POLICY = (
    "default-src 'none'",
    *(f"{kind}-src 'self'" for kind in ("script", "style", "img", "connect")),
    *(f"{directive} 'none'" for directive in ("base-uri", "form-action", "frame-ancestors")),
    # With these two, the browser refuses to turn any string into markup, as innerHTML would.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Serves `app` under a secret path, to pages of its own origin only.

    The key is in the path because a cookie would also go to every other port of this computer.
    """

    def __init__(self, app: WSGIApplication, port: int) -> None:
        self._app = app
        self._host = HOST if port == 80 else f"{HOST}:{port}"
        self._key = secrets.token_urlsafe(24)
        self._tickets: set[str] = set()

    @property
    def address(self) -> str:
        return f"http://{self._host}/{self._key}/"

    def single_use_address(self) -> str:
        """For a browser's command line, which other users of the computer can read."""
        ticket = secrets.token_urlsafe(24)
        self._tickets.add(ticket)
        return f"http://{self._host}/{ticket}"

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]], *error: object) -> object:
            own = [(name, value) for name, value in headers if name not in _HEADERS]
            return start_response(status, [*own, *_HEADERS.items()], *error)  # type: ignore[arg-type]

        return self._route(environ)(environ, start)  # type: ignore[arg-type]

    def _route(self, environ: WSGIEnvironment) -> WSGIApplication:
        origin = f"http://{self._host}"
        if environ.get("HTTP_HOST") != self._host or environ.get("HTTP_ORIGIN", origin) != origin:
            return Forbidden(f"peersim answers only its own page at {self._host}.")
        first, slash, rest = environ.get("PATH_INFO", "").removeprefix("/").partition("/")
        if first in self._tickets:
            self._tickets.discard(first)
            return redirect(self.address)
        if not secrets.compare_digest(first.encode(), self._key.encode()):
            return Forbidden(
                "This address has no valid key. Each start of peersim serve prints a new "
                "address: open that one. Your work is saved."
            )
        if not slash:
            return redirect(self.address)
        environ.update(SCRIPT_NAME=f"/{first}", PATH_INFO=f"/{rest}")
        return self._app
