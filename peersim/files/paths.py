"""Paths as users type them."""

import os
from pathlib import Path


def expand_home(path: str | Path) -> Path:
    """`~` is the home folder. `~old.csv`, which `Path.expanduser` refuses, is an ordinary name."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
