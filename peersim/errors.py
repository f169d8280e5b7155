"""The exceptions that peersim raises on purpose. Their messages are written for users."""

from peersim.files.questions import CellFault, Question


class PeersimError(Exception):
    """Base of every error that peersim reports without a traceback."""


class InputError(PeersimError, ValueError):
    """A file, an option or an argument cannot be used as given."""

    questions: tuple[Question, ...] = ()
    """Those of its faults that an option can settle."""

    cells: tuple[CellFault, ...] = ()
    """Those of its faults that lie in one cell."""
