"""Workers, progress on a terminal, and stopping at Ctrl-C."""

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


@pytest.fixture(scope="module")
def in_areas():
    h = pplife.simulate(4000, seed=1)
    area = (h.women.psu.astype(int) % 7).astype(str)
    return h.assign(area=area.mask(area.index < 60, "thin"))


def test_levels_that_different_workers_fitted_give_the_same_figures(in_areas, monkeypatch):
    figures = []
    for n_jobs, many in (1, by_level.MANY), (2, 4):
        monkeypatch.setattr(by_level, "MANY", many)
        result = pplife.compare(in_areas, ["area", "residence"], n_jobs=n_jobs)
        trend = pplife.trend(in_areas, "residence", years=(2015, 2018), n_jobs=n_jobs)
        scenario = result.scenario(pplife.Borrow("1-2", area="6"))
        gap = result.estimate(control="none", area="0") / result.estimate(control="none", area="6")
        frames = [one.to_frame() for one in (result, trend, scenario)]
        figures.append((pd.concat(frames), gap.se, list(result.notes), list(trend.notes)))
    pd.testing.assert_frame_equal(figures[0][0], figures[1][0], check_exact=True)
    assert figures[0][1:] == figures[1][1:]


@pytest.mark.parametrize(
    "options",
    [
        {"spec": pplife.Spec(method="empirical")},
        {"se": "bootstrap", "replicates": 3},
        {"se": None},
        {"window": [pplife.YearsBefore(0, 5), pplife.YearsBefore(5, 10)]},
    ],
)
def test_shares_of_the_levels_give_what_all_together_do(in_areas, monkeypatch, options):
    together = pplife.compare(in_areas, "area", **options)
    monkeypatch.setattr(by_level, "MANY", 4)
    monkeypatch.setattr(by_level, "_TABLES_IN_A_SHARE", 3)
    shared = pplife.compare(in_areas, "area", **options)
    pd.testing.assert_frame_equal(shared.to_frame(), together.to_frame(), check_exact=True)
    assert list(shared.notes) == list(together.notes)


def test_a_killed_worker_gives_a_short_error():
    with workers(2), pytest.raises(ChildProcessError, match="stopped a worker"):
        list(run(os._exit, [1, 1], "processes"))
