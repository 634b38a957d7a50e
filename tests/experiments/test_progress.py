"""What a user sees while waiting."""

import pytest

from epimesa.compiled.effort import compiling
from epimesa.compiled.jit import entry
from epimesa.experiments.threads import progress_bar


@entry
def doubled(number: int) -> int:
    return 2 * number


def test_compiling_is_announced_once_and_left_out_of_the_forecast(monkeypatch, tmp_path):
    said, before = [], compiling.seconds
    monkeypatch.setenv("EPIMESA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "announce", lambda: said.append("compiling"))
    with progress_bar(10, True) as bar:
        began = bar.start_t
        assert doubled(4) == 8
        bar.update()
        assert bar.start_t - began == pytest.approx(compiling.seconds - before, abs=1e-5)
    assert compiling.seconds > before
    assert said == ["compiling"]
    assert compiling.announce is None
