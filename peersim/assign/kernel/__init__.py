"""The compiled inner loops. They check nothing: `peersim.assign` validates what they are given."""

import sys
from importlib.util import find_spec


def _import_numba() -> None:
    """Numba fails to import if it mistakes a mere folder named `coverage` for that package."""
    spec = None if "coverage" in sys.modules else find_spec("coverage")
    hidden = spec is not None and spec.origin is None
    if hidden:
        sys.modules["coverage"] = None  # type: ignore[assignment]
    try:
        import numba
    finally:
        if hidden:
            del sys.modules["coverage"]


_import_numba()
