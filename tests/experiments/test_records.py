import json

import pytest

from ddframe import InputError
from ddframe._experiments import records
from ddframe._experiments.reading import read_plan
from tests.experiments.support import GENERATED, invent, vices


@pytest.fixture
def plan(write):
    return read_plan(write(GENERATED + vices("a", "b")))


def test_a_file_cut_at_any_byte_loses_only_the_torn_record(plan, tmp_path):
    first, second = invent(plan, [{"history": [[0.5, 1, None]]}, {"message": "naïve\nline"}]).values()
    records.append(tmp_path, first)
    whole = (tmp_path / records.FILE).read_bytes()
    for length in [*range(0, len(whole), 23), len(whole) - 2, len(whole) - 1, len(whole)]:
        (tmp_path / records.FILE).write_bytes(whole[:length])
        records.append(tmp_path, second)
        survivors = [first, second] if length >= len(whole) - 1 else [second]
        assert list(records.load(tmp_path, plan)[0].values()) == survivors


@pytest.mark.parametrize(
    "damage",
    [
        {"status": "fine"},
        {"seconds": None},
        {"gap": float("nan")},
        {"history": [[None, 1, 2]]},
        {"stats": []},
    ],
)
def test_a_damaged_record_is_noted_and_not_believed(plan, tmp_path, damage):
    record = next(iter(invent(plan, [{}, None]).values()))
    (tmp_path / records.FILE).write_text(json.dumps(record.to_dict() | damage) + "\n")
    found, (note,) = records.load(tmp_path, plan)
    assert not found
    assert "Line 1" in note


def test_a_later_format_is_refused(plan, tmp_path):
    (tmp_path / records.FILE).write_text('\n{"format": 2}\n')
    with pytest.raises(InputError, match="line 2: this version reads format 1, not 2"):
        records.load(tmp_path, plan)
