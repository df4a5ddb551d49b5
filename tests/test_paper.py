"""docs/paper.md names real code and real tests, for every numbered part of the paper."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
NUMBERED = {
    "Algorithm": 3,
    "Corollary": 2,
    "Definition": 3,
    "Example": 5,
    "Lemma": 1,
    "Proposition": 5,
    "Remark": 2,
    "Theorem": 3,
}


def defined_in(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    fields = {
        node.target.id for node in nodes if isinstance(node, ast.AnnAssign) and hasattr(node.target, "id")
    }
    return fields | {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}


@pytest.mark.parametrize("reference", sorted(set(re.findall(r"`([\w-]+/[^` ]+)`", PAGE))))
def test_what_the_page_names_exists(reference):
    path, _, name = reference.partition("::")
    assert (ROOT / path).is_file()
    assert not name or name in defined_in(ROOT / path)


def test_every_numbered_part_has_a_row_with_a_test():
    rows = [line.split(" | ") for line in PAGE.splitlines() if line.startswith("| ")]
    tested = " ".join(row[0] for row in rows if "::test_" in row[-1])
    parts = [f"{kind} {number}" for kind, count in NUMBERED.items() for number in range(1, count + 1)]
    assert [part for part in parts if part not in tested] == []
