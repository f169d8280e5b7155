"""The page's addresses, and how a refusal reaches it."""

import mimetypes
from collections.abc import Callable
from io import BytesIO
from typing import Any, get_args

from flask import Flask, Response, abort, request, send_file
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException

from peersim.errors import PeersimError
from peersim.files.limits import MAX_BYTES
from peersim.files.problems import option_style
from peersim.school.proposals.draft import Role
from peersim.web.jobs import UNEXPECTED
from peersim.web.projects import ACTIONS, SEARCHES, Files, Projects, View
from peersim.web.saved.store import Gone, Stale, Store
from peersim.web.views import board, projector, pupil
from peersim.web.views.words import for_staff

MAX_REQUEST = MAX_BYTES + 100_000
"""The readers' largest file, and the form around it."""

_MAX_DETAILS = 2_000_000
_ONE = "/api/projects/<name>"


class _App(Flask):
    def dispatch_request(self) -> Any:
        with option_style("page"):
            return super().dispatch_request()


def create_app(store: Store) -> Flask:
    # On Windows the registry may give these files a wrong MIME type, which a browser refuses.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app, projects = _App(__name__), Projects(store)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST
    roles, actions, searches = (",".join(names) for names in (get_args(Role), ACTIONS, SEARCHES))
    routes: dict[tuple[str, str], Callable[..., Any]] = {
        ("GET", "/"): lambda: app.send_static_file("index.html"),
        ("GET", "/api/projector"): lambda: {"on": store.projector},
        ("PUT", "/api/projector"): lambda: _set_projector(store),
        ("GET", "/api/projects"): projects.home,
        ("POST", "/api/projects"): lambda: projects.start(_files()),
        ("POST", "/api/example"): projects.start_example,
        ("DELETE", "/api/projects"): projects.delete,
        ("GET", _ONE): projects.view,
        ("DELETE", _ONE): lambda name: projects.delete(name),
        ("PUT", f"{_ONE}/files/<any({roles}):role>"): (
            lambda name, role: projects.upload(name, _revision(), role, _files())
        ),
        ("POST", f"{_ONE}/<any({actions}):action>"): (
            lambda name, action: projects.act(name, _revision(), action, _details())
        ),
        ("POST", f"{_ONE}/jobs/<any({searches}):kind>"): (
            lambda name, kind: projects.search(name, _revision(), kind)
        ),
        ("GET", f"{_ONE}/conflict"): lambda name: projects.conflict(name, _revision()),
        ("POST", f"{_ONE}/jobs/costs"): lambda name: projects.find_costs(name, _revision()),
        ("GET", f"{_ONE}/costs"): lambda name: projects.costs(name, _revision()),
        ("DELETE", f"{_ONE}/jobs"): projects.cancel,
        ("GET", f"{_ONE}/progress"): projects.progress,
        ("GET", f"{_ONE}/workbook"): lambda name: _download(projects.workbook(name, _revision())),
    }
    views: dict[str, Callable[..., View]] = {
        "board": board.view,
        "summary": board.summary,
        "versions/<version>": board.comparison,
        "pupils/<int:pupil>": pupil.view,
    }
    routes |= {("GET", f"{_ONE}/{path}"): _reading(projects, view) for path, view in views.items()}
    for (method, path), answer in routes.items():
        app.add_url_rule(path, f"{method} {path}", answer, methods=[method])
    app.register_error_handler(PeersimError, lambda error: _refused(error, store.projector))
    app.register_error_handler(ValidationError, _malformed)
    app.register_error_handler(HTTPException, _failed)
    return app


def _reading(projects: Projects, view: Callable[..., View]) -> Callable[..., View]:
    return lambda name, **which: view(*projects.open(name, _revision()), **which)


def _revision() -> int:
    if (revision := request.args.get("revision", type=int)) is None:
        abort(400, "The request must say which revision of the lists it is about.")
    return revision


def _files() -> Files:
    if not (files := request.files.getlist("file")):
        abort(400, "No file came with the request.")
    return {file.filename or "": file.stream for file in files}


def _details() -> dict[str, Any]:
    request.max_content_length = _MAX_DETAILS
    if not isinstance(details := request.get_json(), dict):
        abort(400, "The details of a change must be a JSON object.")
    return details


def _download(workbook: bytes) -> Response:
    return send_file(BytesIO(workbook), as_attachment=True, download_name="lists.xlsx")


def _set_projector(store: Store) -> View:
    store.projector = bool(_details().get("on"))
    return {"on": store.projector}


def _refused(error: PeersimError, hidden: bool) -> tuple[View, int]:
    text = projector.error(error) if hidden else for_staff(str(error))
    return {"error": text}, {Stale: 409, Gone: 404}.get(type(error), 400)


def _malformed(error: ValidationError) -> tuple[View, int]:
    fault = error.errors()[0]
    what = fault["loc"][-1] if fault["loc"] else "value"
    return {"error": f"The {what} does not fit: {fault['msg']}."}, 400


def _failed(error: HTTPException) -> tuple[View, int]:
    """Flask has logged the cause of a 500 by now."""
    return {"error": UNEXPECTED if error.code == 500 else error.description}, error.code or 500
