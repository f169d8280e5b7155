"""Where the config files are, and paths as users type them."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""Inside the package when installed from a wheel, and beside it in a clone."""


def home_spelled_out(path: str | Path) -> str:
    """`~` is the home folder. `~old.csv`, which `Path.expanduser` refuses, is an ordinary name."""
    return os.path.expanduser(path)  # noqa: PTH111


def expand_home(path: str | Path) -> Path:
    return Path(home_spelled_out(path))
