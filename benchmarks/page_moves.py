"""How long `peersim serve` takes to answer a move on the board, and a new roster.

python -m benchmarks.page_moves [--model FOLDER] [--pupils 200 2000] [--moves 40]

The year groups, rules and model are those of benchmarks.school_speed. A move is timed from the
request to the whole answer, which includes saving it. CPU time is the server's.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.school_speed import CLASSES, trained_apart, write_school
from tests.web.servers import Server, Tab


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--pupils", type=int, nargs="+", choices=CLASSES, default=[*CLASSES])
    parser.add_argument("--moves", type=int, default=40)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch, "saved")) as server:
        folder = Path(scratch)
        model = arguments.model or trained_apart(folder / "model")
        print("| Pupils / classes | Request | Median ms | Slowest ms | Mean CPU ms |")
        print("|---|---|--:|--:|--:|")
        for pupils in arguments.pupils:
            write_school(folder, pupils)
            tab = with_lists(server, folder, model, CLASSES[pupils])
            for name, requests in board_requests(tab, folder, arguments.moves).items():
                times = " | ".join(f"{1000 * value:.0f}" for value in measure(server, requests))
                print(f"| {pupils:,} / {CLASSES[pupils]} | {name} | {times} |", flush=True)


def with_lists(server, folder, model, classes):
    tab = Tab.upload(server, "roster.csv", (folder / "roster.csv").read_bytes())
    tab.act("count_classes", count=classes)
    tab.spread("rural")
    tab.act("set_option", name="protect_lowest", value=True)
    tab.act("set_option", name="effort", value=0.01)
    tab.add("rules", folder / "rules.csv")
    tab.add("model", *model.iterdir())
    if (job := tab.search())["state"] != "done":
        raise SystemExit(job["message"])
    return tab


def board_requests(tab, folder, count):
    header, *rows = (folder / "roster.csv").read_text().splitlines()
    rosters = [("later.csv", "\n".join([header, *rows[:gone:-1]])) for gone in (10, 20, 30)]
    placed, classes = tab.placed, len(tab.view["classes"])
    pupils = np.random.default_rng(0).choice(len(placed), count, replace=False)
    moves = [(pupil, (placed[pupil] + 1) % classes) for pupil in np.array([*placed])[pupils]]
    return {
        "Move": [lambda p=pupil, to=to: tab.move(p, to) for pupil, to in moves],
        "Select a pupil": [lambda at=at: tab.get(f"pupils/{at}") for at in pupils[:10]],
        "Propose a roster": [lambda f=file: tab.add("roster", f, accept=False) for file in rosters],
    }


def measure(server, requests):
    process, times = psutil.Process(server.process.pid), []
    cpu = sum(process.cpu_times()[:2])
    for request in requests:
        start = time.perf_counter()
        request()
        times.append(time.perf_counter() - start)
    return np.median(times), max(times), (sum(process.cpu_times()[:2]) - cpu) / len(requests)


if __name__ == "__main__":
    main()
