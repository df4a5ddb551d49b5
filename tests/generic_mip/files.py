"""Model files for the reader tests."""

import warnings
from pathlib import Path

import numpy as np

import ddframe
from ddframe_generic_mip import read

EXAMPLES = Path(__file__).parents[2] / "examples" / "mip"


def read_quietly(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ddframe.InputWarning)
        return read(path)


def written(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def edited(folder, example, old, new):
    """Copy an example and its companions, with one change."""
    for path in EXAMPLES.glob(Path(example).stem + ".*"):
        text = path.read_text()
        if path.name == example:
            assert old in text
            text = text.replace(old, new, 1)
        written(folder, path.name, text)
    return folder / example


def assert_same(ours, theirs):
    """Variables may come in another order."""
    assert sorted(ours.names) == sorted(theirs.names)
    assert (ours.sense, ours.constant) == (theirs.sense, theirs.constant)
    left, right = np.argsort(ours.names), np.argsort(theirs.names)
    for name in ("cost", "lower", "upper", "integer", "semicontinuous"):
        np.testing.assert_array_equal(getattr(ours, name)[left], getattr(theirs, name)[right], name)
    np.testing.assert_allclose(ours.row_lower, theirs.row_lower, rtol=1e-14)
    np.testing.assert_allclose(ours.row_upper, theirs.row_upper, rtol=1e-14)
    assert abs(ours.matrix[:, left] - theirs.matrix[:, right]).max() <= 1e-9  # HiGHS drops such entries.
