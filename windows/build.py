"""`make windows`: a zip of Python and the small install, which starts with a double click.

It is built on Linux or macOS. micromamba fetches conda-forge's Python for Windows, and uv fetches
the wheels. Nothing in the zip is run while it is built.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import distributions
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
ZIP = ROOT / "dist" / "peersim-windows.zip"
# Later releases do not start under Wine 8, so the zip could not be tested.
PYTHON = "3.11"

_PACKAGES = "Lib/site-packages"
_UNUSED = (
    # What serves only to develop, test or install a library.
    *(f"**/{name}" for name in ("__pycache__", "tests", "include")),
    *(f"**/*.{kind}" for kind in ("pdb", "lib", "a", "h", "c", "cc", "pyi", "pyx", "pxd", "whl")),
    *(f"Lib/{name}" for name in ("test", "ensurepip", "venv", "lib2to3")),
    "DLLs/*_test*",
    f"{_PACKAGES}/bin",
    f"{_PACKAGES}/*/direct_url.json",
    # Python's own windows.
    *(f"Lib/{name}" for name in ("tkinter", "idlelib", "turtledemo")),
    *(f"DLLs/{name}*" for name in ("_tkinter", "tcl", "tk")),
    # Arrow's network protocol and query plans.
    *(f"{_PACKAGES}/pyarrow/*{part}*" for part in ("flight", "substrait")),
)


def build() -> None:
    if not shutil.which("micromamba"):
        sys.exit(
            "make windows needs micromamba, which fetches Python for Windows, and it is not on "
            "PATH. Install it as https://mamba.readthedocs.io describes, and try again."
        )
    with tempfile.TemporaryDirectory() as scratch:
        conda, folder = Path(scratch, "conda"), Path(scratch, "zip")
        program = folder / "program"
        _fetch_python(conda)
        _copy_python(conda, program)
        install_wheels(program / _PACKAGES, "--refresh-package=peersim", str(ROOT / "small"))
        _copy_licences(conda, program / _PACKAGES, folder / "licences")
        _remove_unused(program)
        for name in ("Start peersim.cmd", "Read me.txt"):
            text = (HERE / name).read_text(encoding="ascii")
            (folder / name).write_text(text, encoding="ascii", newline="\r\n")
        ZIP.parent.mkdir(exist_ok=True)
        shutil.move(shutil.make_archive(str(folder), "zip", folder), ZIP)
    print(f"Wrote {ZIP} ({ZIP.stat().st_size / 1e6:.0f} MB)")


def install_wheels(target: Path, *requirements: str) -> None:
    """Unlike pip, uv follows the dependencies that a library declares for Windows alone."""
    _run(
        *(sys.executable, "-m", "uv", "pip", "install", "--quiet", "--link-mode=copy"),
        *("--python", sys.executable, "--target", str(target)),
        *("--python-platform=x86_64-pc-windows-msvc", f"--python-version={PYTHON}"),
        *requirements,
    )


def _fetch_python(conda: Path) -> None:
    _run(
        *("micromamba", "create", "--yes", "--quiet", "--prefix", str(conda), "--platform=win-64"),
        *("--override-channels", "--channel=conda-forge", "--no-pyc", f"python={PYTHON}"),
    )


def _copy_python(conda: Path, program: Path) -> None:
    """Windows looks for a module's DLLs beside the module, so nothing has to be on PATH."""
    shutil.copytree(conda / "Lib", program / "Lib", ignore=shutil.ignore_patterns("site-packages"))
    shutil.copytree(conda / "DLLs", program / "DLLs")
    for file in (conda / "python.exe", *conda.glob("*.dll")):
        shutil.copy(file, program)
    for file in conda.glob("Library/bin/*.dll"):
        if not (program / file.name).exists():
            shutil.copy(file, program / "DLLs")


def _copy_licences(conda: Path, packages: Path, licences: Path) -> None:
    """A folder for each part, named with its version."""
    for record in conda.glob("conda-meta/*.json"):
        part = json.loads(record.read_bytes())
        source = Path(part["extracted_package_dir"], "info", "licenses")
        if part["subdir"] == "win-64" and source.is_dir():
            shutil.copytree(source, licences / f"{part['name']}-{part['version']}")
    for library in distributions(path=[str(packages)]):
        texts = [
            f"==== {file} ====\n\n".encode() + file.read_binary() + b"\n"
            for file in library.files or ()
            if _is_licence(file.parts)
        ]
        (folder := licences / f"{library.name}-{library.version}").mkdir(exist_ok=True)
        # The metadata names the authors and the licence, even where a wheel has no text of it.
        (folder / "METADATA.txt").write_text(library.read_text("METADATA") or "", encoding="utf-8")
        if texts:
            (folder / "LICENSE.txt").write_bytes(b"".join(texts))


def _is_licence(parts: tuple[str, ...]) -> bool:
    return any(part.upper().startswith(("LICEN", "COPYING", "NOTICE")) for part in parts)


def _remove_unused(program: Path) -> None:
    for pattern in _UNUSED:
        for path in sorted(program.glob(pattern), reverse=True):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()


def _run(*command: str) -> None:
    if subprocess.call(command):
        sys.exit(f"The zip was not built, because this failed: {' '.join(command)}")


if __name__ == "__main__":
    build()
