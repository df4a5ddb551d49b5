"""A damaged file gives a result or an `InputError`, and nothing else."""

import random
import re
import warnings
from collections import Counter

import pytest

from ddframe import InputError, InputWarning
from ddframe_generic_mip import read
from tests.generic_mip.files import EXAMPLES, edited
from tests.generic_mip.programs import solve

WORDS = """0 -1 2.5 1e30 -1e30 1e400 nan inf -inf 1e-300 1e14 . + - <= >= = : * [ ] \\ $ é ² ROWS COLUMNS RHS
RANGES BOUNDS ENDATA OBJSENSE 'MARKER' 'INTORG' N E UP FR MI SC BL free End General Bounds PERIODS INDEP
BLOCKS SCENARIOS ROOT ADD"""
SCENARIOS = """STOCH
SCENARIOS DISCRETE
 SC a ROOT 0.5 SHIP
 RHS town1 10 town2 20
 UP BND N1 5
 SC b a 0.5 SHIP
 N2 cost 3
 openN north -30
BLOCKS DISCRETE MULTIPLY
 BL c SHIP 1
 S1 town1 0.9
ENDATA
"""


def damaged(text, seed):
    chance = random.Random(seed)
    for _ in range(chance.randint(1, 3)):
        pieces = text.splitlines(keepends=True) if chance.random() < 0.3 else re.findall(r"\s*\S+", text)
        at, other = chance.randrange(len(pieces)), chance.choice(pieces)
        word, piece = " " + chance.choice(WORDS.split()), pieces[at]
        pieces[at] = chance.choice(
            ["", other, piece + other, word, piece + word, piece[:-1], "\n" + word[1:]]
        )
        text = "".join(pieces)
    return text


def fuzz(folder, name, text, seeds, solve_every):
    original = (EXAMPLES / name).read_text()
    path, outcomes = edited(folder, name, original, original), Counter()
    for seed in seeds:
        path.write_text(damaged(text or original, seed), encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", InputWarning)
            try:
                program = read(path)
                outcomes["read"] += 1
                if seed % solve_every == 0:
                    assert solve(program).status in ("optimal", "infeasible", "unbounded")
            except InputError:
                outcomes["refused"] += 1
    return outcomes


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("workshop.lp", ""),
        ("workshop.mps", ""),
        ("depots.tim", ""),
        ("depots.sto", ""),
        ("depots.sto", SCENARIOS),
    ],
    ids=["lp", "mps", "time", "independent", "scenarios"],
)
def test_damaged_files(tmp_path, name, text):
    outcomes = fuzz(tmp_path, name, text, range(300), solve_every=5)
    assert outcomes["read"] > 5
    assert outcomes["refused"] > 100
