"""Messages for a projector. Any that is not known to name nobody is replaced."""

from typing import Any

from peersim.school.record.messages import Refusal
from peersim.web.jobs import Job
from peersim.web.saved.store import Gone, Stale

_WHY = "Turn off “Hide marks and notes”, and try again to see why."
_HIDDEN = f"That could not be done. {_WHY}"


def error(fault: Exception) -> str:
    if isinstance(fault, Refusal):
        return fault.nameless
    return str(fault) if isinstance(fault, Stale | Gone) else _HIDDEN


def job(ended: Job) -> str:
    if ended.conflict:
        return f"{ended.conflict.summary} {_WHY}"
    return _HIDDEN if ended.state == "failed" else ended.message


def conflict(shown: dict[str, Any]) -> dict[str, Any]:
    return shown | {"text": shown["text"] and "These demands cannot all be met.", "lines": []}
