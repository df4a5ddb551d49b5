import json
import shutil
import signal
import subprocess
import sys

import pytest

import ddframe
from ddframe import experiment
from ddframe._cli.dispatch import dispatch
from tests.experiments.support import FILE, GENERATED, gone, hanging, stored, vices, wait_for

pytestmark = pytest.mark.usefixtures("no_matplotlib")


def test_each_failure_is_recorded_and_the_rest_go_on(write, tmp_path):
    names = ("raise", "segfault", "exit", "hog", "late", "reserve")
    path = write(f"memory_limit = 300\n{GENERATED}{vices(*names)}")
    findings = experiment(path, tmp_path / "out", jobs=2)
    records = {record["contender"]: record for record in stored(tmp_path / "out")}
    statuses = ["crashed", "crashed", "crashed", "memory_limit", "crashed", "optimal"]
    assert [run["status"] for run in findings.runs] == statuses
    assert "out of luck" in records["raise"]["message"]
    assert records["segfault"]["message"] == "ended by SIGSEGV"
    assert "ddframe_master" in records["segfault"]["output"]
    assert "code 3" in records["exit"]["message"]
    assert records["hog"]["peak_memory_mb"] > 300
    assert (records["late"]["objective"], records["late"]["maximise"]) == (5, True)
    assert "last &lt;words&gt;" in findings.report.read_text()

    # A gigabyte of thread stacks is address space, not memory.
    good = records["reserve"]
    assert (good["format"], good["objective"], good["bound"]) == (1, 5, 5)
    assert 10 < good["peak_memory_mb"] < 300
    assert good["versions"]["unruly"] == "2.5"
    assert good["hardware"]["cores"] >= 1


def test_a_run_that_ignores_the_clock_is_killed_with_its_children(write, tmp_path):
    path = write(f"time_limit = 1.5\ngrace = 0.5\n{GENERATED}{vices('hang')}")
    (run,) = experiment(path, tmp_path / "out").runs
    assert (run["status"], run["solved"]) == ("killed", False)
    wait_for(lambda: gone(hanging(tmp_path)))


def test_only_what_changed_is_run_again(write, tmp_path, capsys):
    path, out = write(FILE + vices("none")), tmp_path / "study" / "out"
    (path.parent / "ddframe.toml").write_text("nonsense = 1")

    def conduct(**orders):
        runs = experiment(path, out, **orders).runs
        return [run["objective"] for run in runs], len(stored(out))

    assert conduct() == ([16], 1)
    assert list(stored(out)[0]["files_read"].keys() - {"a.txt"}) == ["profits.txt"]
    assert str(tmp_path) not in (out / "records.jsonl").read_text()

    moved = shutil.move(path.parent, tmp_path / "moved")
    path, out = moved / "study.toml", moved / "out"
    assert conduct(retry=True) == ([16], 1)
    assert conduct(rerun=["none"]) == ([16], 2)

    (moved / "profits.txt").write_text("4 nine 7")  # The experiment does not name this file.
    assert conduct() == ([None], 3)
    assert stored(out)[-1]["status"] == "refused"
    assert conduct() == ([None], 3)
    assert conduct(retry=True) == ([None], 4)
    (moved / "profits.txt").write_text("4 9 7")
    assert conduct() == ([16], 4)
    assert capsys.readouterr() == ("", "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_stopped_experiment_leaves_no_process_and_resumes(write, tmp_path, name):
    path, out = write(GENERATED + vices("none", "hang")), tmp_path / "out"
    script = (
        "import runpy, signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "sys.modules['matplotlib'] = None; runpy.run_module('ddframe', run_name='__main__')"
    )
    with subprocess.Popen([sys.executable, "-c", script, "experiment", path, "--out", out, "-q"]) as runner:
        try:
            pids = hanging(tmp_path)
            with pytest.raises(ddframe.InputError, match="another experiment is running"):
                experiment(path, out)
            assert experiment(path, out, report_only=True).pending == 1
            runner.send_signal(getattr(signal, name))
            assert runner.wait(60) == (1 if name == "SIGINT" else -signal.SIGKILL)
        finally:
            runner.kill()
    wait_for(lambda: gone(pids))

    (first,) = stored(out)
    with open(out / "records.jsonl", "a") as file:
        file.write('{"format": 1, "key": "to')
    findings = experiment(write(GENERATED + vices("none", "reformed")), out)
    kept, _, added = (out / "records.jsonl").read_text().splitlines()
    assert (json.loads(kept), json.loads(added)["contender"]) == (first, "reformed")
    assert findings.pending == 0
    assert any("Line 2" in note for note in findings.notes)


def test_the_command_fails_on_a_contradiction(write, tmp_path, capsys):
    command = ["experiment", str(write(GENERATED + vices("none", "lie"))), "--out", str(tmp_path / "out")]
    assert dispatch([*command, "--dry-run"]) == 0
    assert "2 runs, 2 to do" in capsys.readouterr().out
    assert not (tmp_path / "out").exists()
    assert dispatch(command) == 1
    printed = capsys.readouterr()
    assert "lie proved the bound 3, but none found a solution of value 5" in printed.out
    assert "[2/2]" in printed.err
    assert "matplotlib is missing" in printed.err
    assert (tmp_path / "out" / "tables.tex").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--jobs", "0"], "jobs: must be a whole number"),
        (["--rerun", "non"], "did you mean none"),
        (["--report-only"], "has no records.jsonl"),
        (["--report-only", "--retry"], "runs nothing"),
        (["--out", "study/a.txt"], "it is a file"),
    ],
)
def test_bad_usage_is_refused(write, tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    assert dispatch(["experiment", str(write(FILE + vices("none"))), "--out", "out", *flags]) == 2
    assert message in capsys.readouterr().err
