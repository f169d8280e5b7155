"""`peersim serve` as a user starts it, and a client that sends what the page sends."""

import os
import subprocess
import sys
import time
from pathlib import Path

import requests

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "cases"


class Server:
    def __init__(self, folder, *options, python=(sys.executable, "-m", "peersim"), **variables):
        self.folder = folder
        self.process = subprocess.Popen(
            [*python, "serve", "--folder", folder, *(options or ["--no-browser"])],
            stdout=subprocess.PIPE,
            text=True,
            cwd=folder.parent,
            env=os.environ | {"PYTHONPATH": str(ROOT)} | variables,
        )
        self.url = self.process.stdout.readline().split()[-1]
        self.origin = self.url.rsplit("/", 2)[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()


class Tab:
    """One project, with the view that this tab has last seen."""

    def __init__(self, server, name):
        self.name, self.url = name, f"{server.url}api/projects/{name}"
        self.view = checked(requests.get(self.url))

    @classmethod
    def upload(cls, server, file_name, content, accept=True):
        files = {"file": (file_name, content)}
        tab = cls(server, checked(requests.post(f"{server.url}api/projects", files=files))["id"])
        if accept:
            tab.act("accept")
        return tab

    def reload(self):
        self.view = checked(requests.get(self.url))
        return self

    def send(self, method, path, **rest):
        revision = {"revision": self.view["revision"]}
        return requests.request(method, f"{self.url}/{path}", params=revision, **rest)

    def get(self, path):
        return checked(self.send("GET", path))

    def act(self, action, **details):
        self.view |= checked(self.send("POST", action, json=details))
        return self.view

    def add(self, role, *files, accept=True):
        sent = [("file", (f.name, f.read_bytes()) if isinstance(f, Path) else f) for f in files]
        self.view |= checked(self.send("PUT", f"files/{role}", files=sent))
        return self.act("accept") if accept else self.view

    def search(self, kind="make"):
        checked(self.send("POST", f"jobs/{kind}"))
        return self.wait()

    def wait(self):
        while (job := self.get("progress")["job"])["state"] == "running":
            time.sleep(0.02)
        self.view = checked(requests.get(self.url))
        return job

    @property
    def names(self):
        return [pupil["name"] for pupil in self.view["year"]["pupils"]]

    @property
    def placed(self):
        return dict(zip(self.names, self.get("board")["labels"], strict=True))

    def key(self, name):
        return self.view["year"]["pupils"][self.names.index(name)]["id"]

    def home(self, label):
        return self.view["classes"][label]["key"]

    def move(self, name, label):
        return self.act("move", pupil=self.key(name), to=self.home(label))

    def rule(self, kind, name, other):
        """`other` is a name, or the label of a class."""
        about = (
            {"other": self.key(other)}
            if isinstance(other, str)
            else {"classes": [self.home(other)]}
        )
        return self.act("put_rule", rule={"kind": kind, "pupil": self.key(name), **about})

    def spread(self, header):
        return self.act("put_group", rule={"kind": "spread", "columns": [header], "values": [""]})

    def name_classes(self, *names):
        for label, name in enumerate(names):
            self.act("name_class", home=self.home(label), name=name)


class Refused(Exception):
    pass


def checked(response):
    if not response.ok:
        raise Refused(f"{response.status_code} {response.json()['error']}")
    return response.json()


def roster(pupils=12):
    rows = (f"{n},Pupil {n:02},{'FM'[n % 2]},{n / (pupils + 1):.3f}" for n in range(1, pupils + 1))
    return "\n".join(["Student ID,Name,Sex,prior", *rows]) + "\n"


def with_lists(server, content=None):
    """A small year group, placed in two classes."""
    tab = Tab.upload(server, "roster.csv", content or roster())
    tab.act("set_option", name="effort", value=0.05)
    assert tab.search()["state"] == "done"
    return tab
