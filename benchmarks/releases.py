"""Running the same few lines against this checkout and that of another release."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
_AROUND = """
import pickle, sys
given = pickle.load(sys.stdin.buffer)
{}
pickle.dump(result, sys.stdout.buffer)
"""


def run_in(checkout, code, given):
    """The `result` that `code` makes of `given`, in a process that imports that peersim."""
    command = [sys.executable, "-c", _AROUND.format(code)]
    variables = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    return pickle.loads(
        subprocess.check_output(command, input=pickle.dumps(given), cwd=checkout, env=variables)
    )
