"""Paths as users type them."""

import os
from pathlib import Path


def home_spelled_out(path: str | Path) -> str:
    """`~` is the home folder. `~old.csv`, which `Path.expanduser` refuses, is an ordinary name."""
    return os.path.expanduser(path)  # noqa: PTH111


def expand_home(path: str | Path) -> Path:
    return Path(home_spelled_out(path))
