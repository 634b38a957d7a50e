"""Public data sets that the tests read but the project does not ship."""

import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("EPIMESA_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def shared_file(name):
    """The path of a data file. Its absence skips the test, except in CI, where it fails it."""
    path = FOLDER / name
    if not path.exists():
        reason = f"{name} is not in {FOLDER}; set EPIMESA_TEST_DATA to the folder of public data"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return path
