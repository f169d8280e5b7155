"""The manual is true: a reader's commands are taken from its pages and run, and its links hold."""

import json
import os
import re
import shlex
import shutil
import tomllib

import pytest

import peersim
from tests.experiment.cluster.nodes import HEAD, WORKER, install_dependencies_alone, linked_nodes
from tests.experiment.jobs import FEW_DRAWS, ROOT, Job, tracked_runs

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.md")]

# These need the network or never end, so other tests stand in for them. The clone below is as
# they leave it.
INSTALLS = {
    "make install": "tests/test_makefile.py",
    "python3 -m venv .venv": "tests/test_wheel.py",
    "pip install -c constraints.txt .": "tests/test_wheel.py",
    "pip install --no-compile ./small": "tests/test_small_install.py",
    "make serve": "tests/test_makefile.py",
    "make windows": "tests/windows/test_zip.py",
    "peersim serve": "tests/web/test_page.py",
}

SMALL_DISTRICT = "data.district.schools=8 data.district.class_size=12"
QUICK = (
    f"network.epochs=2 {' '.join(FEW_DRAWS)} assign.replicates=1 "
    "assign.search.rounds=5 assign.search.effort=0.01 assign.random_lists=5 assign.frontier=[] "
    "assign.displays=0"
)
NO_EVALUATION = "network.prediction_rounds=0 network.show_extremes=false"
ONE_FIT = "network.members=1 network.scoring_members=0 network.select=false"
# What is appended to a command that starts so, to make it quick. Other files run all of the
# main job, so `make run` stops after its first step.
APPENDED = {
    "make run": f"ARGS='{SMALL_DISTRICT} {QUICK} goal=network'",
    "make test": "ARGS='-n0 tests/test_makefile.py -k port'",
    "peersim assign": "--effort 0.05",
    "python -m peersim.run": f"{QUICK} cluster.cpus=1 {NO_EVALUATION}",
    "python jobs/submit.py": f"{SMALL_DISTRICT} {QUICK} {NO_EVALUATION} {ONE_FIT}",
    "jobs/ray-start --head": f"--num-cpus=1 --node-ip-address={HEAD}",
    "jobs/ray-start --address": f"--num-cpus=1 --node-ip-address={WORKER}",
}

needs_make = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A copy of the repository, installed into its own .venv with this environment's libraries."""
    clone = tmp_path_factory.mktemp("clone")
    for folder in ("peersim", "conf", "jobs", "examples", "small", "tests"):
        shutil.copytree(ROOT / folder, clone / folder)
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, clone)
    install_dependencies_alone(venv := clone / ".venv")
    [packages] = venv.glob("lib/*/site-packages")
    (packages / "editable.pth").write_text(str(clone))
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    module, function = scripts["peersim"].split(":")
    script = venv / "bin" / "peersim"
    script.write_text(f"#!{venv}/bin/python\nfrom {module} import {function}\n{function}()\n")
    script.chmod(0o755)
    (venv / ".installed").touch()
    return clone


def steps(page):
    """Each command of the page's `sh` blocks, after the lines that have set up the terminal."""
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
    terminal = ""
    for line in "".join(blocks).replace("\\\n", "").splitlines():
        command = re.sub(r"(^|\s)#.*", "", line).strip()
        if command.startswith(("source ", "export ")):
            terminal += f"{command}; "
        elif command in INSTALLS:
            assert (ROOT / INSTALLS[command]).exists()
        elif command:
            appended = [text for start, text in APPENDED.items() if command.startswith(start)]
            yield " ".join([terminal + command, *appended])


@pytest.fixture(scope="module")
def follow(clone):
    """Runs a page's commands and gives their output. One that two pages share is run once."""
    outputs = {}

    def run(step):
        if step not in outputs:
            job = Job(clone, ["bash", "-ec", step], PATH=os.defpath, PYTHONPATH="")
            outputs[step] = job.finish().output
        return outputs[step]

    return lambda page: "".join(map(run, steps(page)))


def missing_results(page, clone):
    """The files that the page's table "In `FOLDER`" promises, and that are not there."""
    table = re.search(r"^\| In [^`|]*`(.+?)`.*\n((?:\|.*\n)+)", (ROOT / page).read_text(), re.M)
    cells = [row.split("|")[1] for row in table[2].splitlines()]
    promised = re.findall(r"`(.+?)`", " ".join(cells))
    assert "report.html" in promised
    return [name for name in promised if not (clone / table[1] / name).exists()]


@needs_make
def test_the_readme_runs_the_main_job_and_the_tests(follow, clone):
    output = follow("README.md")

    [report] = clone.glob("outputs/*/report.html")
    assert f"{report.parent.name}/report.html" in output
    assert re.search(r"\d+ passed", output)


def test_school_staff_get_lists_that_keep_the_example_rules(follow, clone):
    follow("docs/schools.md")

    lists = peersim.score_classes(clone / "lists.xlsx")
    assert lists.table["class"].value_counts().tolist() == [24] * 4
    assert len(lists.rules) > 0 and lists.rules["kept"].all()


@needs_make
def test_an_economist_gets_the_papers_tables_from_a_file(follow, clone):
    district = peersim.District(schools=8, class_size=12, one_class_share=0)
    peersim.simulate(district, seed=1).students.to_excel(clone / "pupils.xlsx", index=False)

    follow("docs/economists.md")

    assert missing_results("docs/economists.md", clone) == []
    assert r"\begin{tabular}" in (clone / "paper" / "tables" / "effects_main.tex").read_text()


def test_an_analyst_starts_two_nodes_and_gets_a_districts_lists(clone, tmp_path):
    with linked_nodes(tmp_path, "unset", clone) as (head, worker):
        for step in steps("docs/cluster.md"):
            node = worker if "--address=HEAD" in step else head
            typed = step.replace("=HEAD", f"={HEAD}").replace("=SECRET", "=" + "7e" * 32)
            job = node.run(f"cd {shlex.quote(str(clone))}; bash -ec {shlex.quote(typed)}")
            if "--block" in step:
                job.wait_for(lambda job=job: "Ray runtime started" in job.output)
            else:
                job.finish()

    assert missing_results("docs/cluster.md", clone) == []
    assert tracked_runs(clone / "district")[0].info.status == "FINISHED"


def prose(page):
    if page.suffix == ".ipynb":
        cells = json.loads(page.read_text())["cells"]
        return "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def links(page):
    """The file and the anchor of each link that stays in the repository."""
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_no_link_or_anchor_is_broken():
    broken = [
        f"{page.name}: {target.name}#{anchor}"
        for page in [*PAGES, *ROOT.glob("notebooks/*.ipynb")]
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]

    assert broken == []


def test_the_readme_links_to_every_page():
    linked = {target for target, _ in links(ROOT / "README.md")}

    assert set(ROOT.glob("docs/*.md")) - linked == set()


def test_every_source_file_and_module_that_the_manual_names_exists():
    text = "\n".join(page.read_text() for page in PAGES)
    paths = re.findall(r"(?<![\w/.])(?:peersim|tests|jobs|conf|benchmarks)/[\w/.-]*\w", text)
    modules = re.findall(r"python -m ((?:peersim|benchmarks)[\w.]*\w)", text)
    named = {*paths, *(module.replace(".", "/") + ".py" for module in modules)}
    # The contributor's page has its reader write these.
    new = set(re.findall(r"Create `(.+?)`", text))

    assert paths and modules
    assert [name for name in sorted(named - new) if not (ROOT / name).exists()] == []
