import runpy
import tomllib
from types import SimpleNamespace

import pytest

import ddframe


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("name", "module"),
    [("tsp", "ddframe_tsp"), ("Lot-Sizing_2", "ddframe_lot_sizing_2"), ("ddframe-class", "ddframe_class")],
)
def test_the_entry_point_names_the_module_that_is_written(cli, folder, name, module):
    assert cli("new-plugin", name).code == 0
    project = tomllib.loads((folder / name / "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["ddframe"] == {name: module}
    assert (folder / name / f"{module}.py").is_file()
    assert [path.name for path in folder.iterdir()] == [name]


@pytest.mark.parametrize(
    "name",
    ["", "2opt", "a b", "../up", "a/b", "a.b", "a--b", "a-", "é", "x\n", "x" * 61, "ddframe", "Generic-MIP"],
)
def test_a_bad_or_taken_name_is_refused(cli, folder, name):
    done = cli("new-plugin", name)
    assert done.code == 2
    assert repr(name) in done.err
    assert not list(folder.iterdir())


def test_an_existing_folder_is_left_alone(cli, folder):
    (folder / "mine").mkdir()
    done = cli("new-plugin", "mine")
    assert done.code == 2
    assert "already exists" in done.err
    assert not list((folder / "mine").iterdir())


@pytest.mark.parametrize(
    "text",
    ["[]", '{"budget": 1}', '{"budget": "1", "costs": [], "benefits": []}']
    + [f'{{"budget": 1, "costs": [1], "benefits": {benefits}}}' for benefits in ("[]", "[-1]", "3")],
)
def test_the_new_plugin_refuses_a_bad_file(cli, folder, text):
    cli("new-plugin", "mine")
    plugin = SimpleNamespace(**runpy.run_path("mine/ddframe_mine.py"))
    (folder / "bad.json").write_text(text)
    with pytest.raises(ddframe.InputError, match=r"bad\.json: needs a"):
        ddframe.solve("bad.json", plugin=plugin)
