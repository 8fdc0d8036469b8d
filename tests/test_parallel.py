"""Progress on a terminal, and stopping at Ctrl-C."""

import io
import sys

import joblib
import numpy as np
import pytest

import pplife
from pplife.parallel import with_progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def terminal(monkeypatch):
    def watch():  # pytest sets its own stderr after the fixtures have run
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return watch


def test_slow_work_has_a_bar_before_its_first_result_and_ends_it_at_ctrl_c(terminal):
    screen = terminal()

    def work():
        yield screen.getvalue()
        raise KeyboardInterrupt

    results = with_progress(work(), 10, "Replicates", slow=True)
    assert "Replicates" in next(results)
    with pytest.raises(KeyboardInterrupt):
        next(results)
    assert screen.getvalue().endswith("\n")
    assert "100%" not in screen.getvalue()


def test_quick_work_has_no_bar(terminal):
    screen = terminal()
    assert list(with_progress(range(3), 3, "Women")) == [0, 1, 2]
    assert screen.getvalue() == ""


def test_a_bar_goes_to_the_stderr_of_the_moment(terminal):
    for _ in range(2):
        with terminal() as screen:
            list(with_progress(range(3), 3, "Women", slow=True))
            assert "100%" in screen.getvalue()


def test_joblibs_conventions_hold():
    h = pplife.simulate(500, seed=1)
    options = {"se": "bootstrap", "replicates": 4}
    expected = pplife.compare(h, **options).to_frame()
    with joblib.parallel_config(require="sharedmem"):
        assert pplife.compare(h, n_jobs=np.int64(2), **options).to_frame().equals(expected)
