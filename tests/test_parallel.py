"""Progress on a terminal, and stopping at Ctrl-C."""

import io
import os
import sys

import joblib
import numpy as np
import pandas as pd
import pytest

import pplife
from pplife.analyses import by_level
from pplife.parallel import run, with_progress, workers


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


def test_levels_that_different_workers_fitted_give_the_same_figures(monkeypatch):
    monkeypatch.setattr(by_level, "MANY", 4)
    h = pplife.simulate(4000, seed=1)
    area = (h.women.psu.astype(int) % 7).astype(str)
    h = h.assign(area=area.mask(area.index < 60, "thin"))
    figures = []
    for n_jobs in 1, 2:
        result = pplife.compare(h, ["area", "residence"], n_jobs=n_jobs)
        trend = pplife.trend(h, "residence", years=(2015, 2018), n_jobs=n_jobs)
        scenario = result.scenario(pplife.Borrow("1-2", area="6"))
        gap = result.estimate(control="none", area="0") / result.estimate(control="none", area="6")
        frames = [one.to_frame() for one in (result, trend, scenario)]
        figures.append((pd.concat(frames), gap.se, list(result.notes)))
    pd.testing.assert_frame_equal(figures[0][0], figures[1][0], check_exact=True)
    assert figures[0][1:] == figures[1][1:]


def test_a_killed_worker_gives_a_short_error():
    with workers(2), pytest.raises(ChildProcessError, match="stopped a worker"):
        list(run(os._exit, [1, 1], "processes"))
