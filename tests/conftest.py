import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public instances, which is no part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("DDFRAME_DATA", default))
    if not folder.is_dir():
        pytest.skip("the public instances are absent: set DDFRAME_DATA to their folder")
    return folder
