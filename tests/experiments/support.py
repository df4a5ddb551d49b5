import json
import time

import psutil

from ddframe._experiments.records import Record

GENERATED = '[[instances]]\nplugin = "unruly"\ngenerator = "items"\n'
FILE = '[[instances]]\nfiles = "a.txt"\n'


def vices(*names):
    return "".join(f'[[contenders]]\nname = "{name}"\nsettings.vice = "{name}"\n' for name in names)


def stored(out):
    return [json.loads(line) for line in (out / "records.jsonl").read_text().splitlines()]


def invent(plan, outcomes):
    """Return a record for each of a plan's runs, from its fields. None stands for a run not yet done."""
    return {
        run.task.key: Record(key=run.task.key, **{"status": "optimal"} | fields)
        for run, fields in zip(plan.runs, outcomes, strict=True)
        if fields is not None
    }


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def hanging(tmp_path):
    """Wait for a run to hang, and return its process id and that of the process it started."""
    wait_for((tmp_path / "pids").exists)
    return [int(pid) for pid in (tmp_path / "pids").read_text().split()]


def gone(pids):
    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, pids))
