"""The examples, a new plugin and the tutorial, each installed for real and used through the command line."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


class Shell:
    """Runs Python in a folder, with a private place for packages."""

    def __init__(self, folder):
        self.folder, self.site = folder, folder / "site"

    def python(self, *words, code=0, folder="."):
        done = subprocess.run(
            [sys.executable, *map(str, words)],
            cwd=self.folder / folder,
            env={**os.environ, "PYTHONPATH": str(self.site)},
            capture_output=True,
            encoding="utf-8",
            check=False,
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout

    def ddframe(self, *words, **options):
        return self.python("-m", "ddframe", *words, **options)

    def solve(self, *words):
        return json.loads(self.ddframe("solve", *words, "--json"))


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    shell = Shell(tmp_path_factory.mktemp("packages"))
    for name in ("ordering", "independent-set"):
        litter = shutil.ignore_patterns("build", "*.egg-info")
        shutil.copytree(EXAMPLES / name, shell.folder / name, ignore=litter)
    shell.ddframe("new-plugin", "my-packing")
    for name, text in re.findall(r'^```\w+ title="(.*?)"\n(.*?)^```', TUTORIAL, re.S | re.M):
        path = shell.folder / "tutorial" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--disable-pip-version-check")
    packages = ("./ordering", "./independent-set", "./my-packing", "./tutorial")
    shell.python("-m", "pip", "install", *offline, "--target", shell.site, *packages)
    return shell


def test_the_plain_knapsack_is_short_and_right(tmp_path):
    script = EXAMPLES / "plain_knapsack.py"
    assert len(script.read_text().splitlines()) <= 25
    assert Shell(tmp_path).python(script) == "90.0 {'values': {'x0': 0, 'x1': 1, 'x2': 0, 'x3': 1}}\n"


def test_a_new_plugin_solves_its_example_and_passes_its_own_tests(shell):
    result = shell.solve("my-packing/example.json")
    assert (result["plugin"], result["status"], result["objective"]) == ("my-packing", "optimal", 90)
    assert "2 passed" in shell.python("-m", "pytest", "-q", folder="my-packing")


def test_the_independent_set_example_solves_a_graph_and_conforms(shell):
    ring = "".join(f"e {vertex} {vertex % 9 + 1}\n" for vertex in range(1, 10))
    (shell.folder / "ring.col").write_text(f"p edge 9 9\n{ring}")
    result = shell.solve("ring.col")
    assert (result["status"], result["objective"]) == ("optimal", 4)
    assert "ddframe_merge: relaxes" in shell.ddframe("check-plugin", result["plugin"], "--count", 2)


def test_the_ordering_example_lends_an_ordering_and_a_preset(shell):
    (shell.folder / "items.txt").write_text("6 12\n10 5\n40 4\n30 6\n50 3\n15 2\n22 4\n")
    lent = ("--preset", "narrow", "--use", "ordering=shuffle")
    own, shuffled = (
        shell.ddframe("draw", "items.txt", "--format", "dot", *flags) for flags in (lent[:2], lent)
    )
    layers = [re.findall(r'-> layer\d+ \[label="(.*?)"', dot) for dot in (own, shuffled)]

    assert "width 4" in own
    assert layers[0] != layers[1]
    assert sorted(layers[0]) == sorted(layers[1])
    assert shell.solve("items.txt", *lent)["objective"] == 112
    assert "ddframe_ordering" in shell.ddframe(
        "check-plugin", "shuffle", "--plugin", "knapsack", "--count", 2
    )


def test_the_tutorials_commands_work_once_it_is_installed(shell):
    commands = re.findall(r"^ddframe (?!new)([a-z].*)", TUTORIAL.partition("pip install")[2], re.M)
    outputs = [shell.ddframe(*shlex.split(command), folder="tutorial") for command in commands]
    assert len(outputs) == 5
    assert "optimality cuts are valid" in outputs[1]
    assert all("optimal" in output and "23" in output for output in outputs[2:4])
    assert "of value 23" in (shell.folder / "tutorial" / "refined.svg").read_text(encoding="utf-8")
