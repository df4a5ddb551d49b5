import os
import subprocess
import sys
import threading
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

from ddframe._host.fingerprint import fingerprint
from ddframe._host.job import prepare
from tests.host.toys import BAG, plain


@dataclass
class Holder:
    value: object

    @cached_property
    def derived(self):
        return 1


@dataclass(slots=True)
class Slotted:
    value: object


def digest(problem, **options):
    return fingerprint(problem, prepare(BAG, plugin=plain(), config=False).model, options)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda x: [1, (2, {"a": x})],
        lambda x: np.r_[np.zeros(3000), x, np.zeros(3000)],
        lambda x: np.array([None, x]),
        lambda x: frozenset({"a", x}),
        lambda x: csr_array([[0, x]]),
        lambda x: deque([Fraction(1, x)]),
        lambda x: lambda: x,
        lambda x: Holder([threading.Lock(), x]),
        Slotted,
    ],
)
def test_equal_content_gives_equal_digests_and_other_content_others(wrap):
    assert digest(wrap(3)) == digest(wrap(3)) != digest(wrap(4))


def test_caches_cycles_and_file_names_do_not_count_but_options_do():
    used, loop = Holder(3), []
    loop.append(loop)
    assert used.derived
    assert digest([used, loop], table=Path("a")) == digest([Holder(3), loop], table=Path("b"))
    assert digest(1, penalty=2) != digest(1, penalty=3)


def test_another_process_agrees():
    script = "from tests.host.test_fingerprint import digest; print(digest({'k': set('abcdefgh')}))"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == digest({"k": set("abcdefgh")})
