"""Submit a peersim experiment as a Ray job, follow its log, and exit with its status.

python jobs/submit.py --folder /data/peersim +experiment=afga output_dir=afga
"""

import argparse
import asyncio
import logging
import os
import shlex
import shutil
import sys
import tempfile
import time
from pathlib import Path, PurePosixPath

import requests
import yaml
from ray.exceptions import AuthenticationError
from ray.job_submission import JobStatus, JobSubmissionClient

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))  # Submitting needs the clone and Ray, but no install of peersim.

from peersim.experiment.tracking.passwords import hide_password  # noqa: E402
from peersim.streams import tolerate_any_text  # noqa: E402

SENT = (
    "peersim/**/*.py",
    "peersim/importing/vocabulary/*.toml",
    "peersim/report/templates/report.css",
    "peersim/report/templates/report.html",
    *(f"peersim/web/static/**/*.{kind}" for kind in ("html", "css", "js", "svg")),
    "peersim/web/example_model/model.json",
    "peersim/web/example_model/weights-*.safetensors",
    "conf/**/*.yaml",
)
"""All that leaves the clone. A list of what to leave out would miss somebody's spreadsheet."""

_TIMEOUT_SECONDS = 10


def main() -> int:
    tolerate_any_text()
    options, overrides = _parse()
    declared = yaml.safe_load((ROOT / "jobs" / "runtime_env.yaml").read_bytes()) or {}
    logging.disable(logging.INFO)
    try:
        # The client itself has no time limit, and would hang on an address that drops packets.
        requests.get(f"{options.address}/api/version", timeout=_TIMEOUT_SECONDS)
        client = JobSubmissionClient(options.address)
        with tempfile.TemporaryDirectory() as package:
            copy_code(Path(package))
            job = client.submit_job(
                entrypoint=_entrypoint(options.folder, overrides),
                runtime_env=declared | {"working_dir": package},
            )
    except AuthenticationError:
        return _refuse("did not accept the token. Set RAY_AUTH_TOKEN to the cluster's")
    except (OSError, RuntimeError):
        return _refuse(f"does not answer at {options.address}. Give its URL with --address")
    print(f"Submitted {job}.", flush=True)
    try:
        asyncio.run(_follow(client, job, overrides))
        return _outcome(client, job, options.folder)
    except (OSError, RuntimeError):
        later = f"ray job logs --follow --address {options.address} {job}"
        return _refuse(f"stopped answering, but the job may go on. To follow it again: {later}")
    except KeyboardInterrupt:
        print(f"\nThe job goes on. To end it: ray job stop --address {options.address} {job}")
        return 130


def _parse() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        description="Submit a peersim experiment to a Ray cluster. Other arguments go to Hydra.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--address",
        default=os.environ.get("RAY_API_SERVER_ADDRESS", "http://127.0.0.1:8265"),
        help="the URL of the cluster's dashboard (default: %(default)s)",
    )
    parser.add_argument(
        "--folder",
        required=True,
        help="the working folder on the head node: relative paths and mlflow.db resolve in it",
    )
    options, overrides = parser.parse_known_args()
    if not PurePosixPath(options.folder).is_absolute():
        parser.error("--folder must be absolute: Ray deletes a job's own folder when it ends")
    options.address = options.address.rstrip("/")
    return options, overrides


def copy_code(package: Path) -> None:
    for source in (path for pattern in SENT for path in ROOT.glob(pattern)):
        target = package / source.relative_to(ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)


def _entrypoint(folder: str, overrides: list[str]) -> str:
    # jobs/ray-start gives Ray a scratch HOME, where results saved under ~ would be lost.
    home = 'export HOME="${PEERSIM_HOME:-$HOME}"'
    # With -P, a clone in the folder cannot take the place of the code that was sent.
    run = shlex.join(["python", "-P", "-m", "peersim.run", *overrides])
    return f"{home} && mkdir -p {shlex.quote(folder)} && cd {shlex.quote(folder)} && {run}"


async def _follow(client: JobSubmissionClient, job: str, overrides: list[str]) -> None:
    uris = [text.partition("=")[2] for text in overrides if "tracking.uri=" in text]
    async for text in client.tail_job_logs(job):
        for uri in uris:
            text = hide_password(text, uri)  # Ray begins the log with the command.
        print(text, end="", flush=True)


def _outcome(client: JobSubmissionClient, job: str, folder: str) -> int:
    while not (info := client.get_job_info(job)).status.is_terminal():
        time.sleep(0.5)
    print(f"Job {job}: {info.status}. Relative paths above lie in {folder} on the head node.")
    return 0 if info.status == JobStatus.SUCCEEDED else max(info.driver_exit_code or 1, 1)


def _refuse(reason: str) -> int:
    print(f"The Ray dashboard {reason}.", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
