"""Situations that a simple model gets wrong, on simulated lives with an exact truth."""

import numpy as np
import pytest

import pplife
from pplife import Cohort, YearsBefore
from tests.helpers import codes, one, pick
from truths import grid, known
from truths.known import LARGE, SMALL


@pytest.mark.parametrize("situation", ["falling", "clustered"])
def test_a_corner_of_the_grid(situation):
    shares = grid.coverage(grid.SITUATIONS[situation], ["`compare`, rural TFR"], runs=6)
    assert shares.covered.min() >= 5 / 6


def test_ever_married_groups_without_their_factors_are_warned_of():
    h = grid.survey(grid.SITUATIONS["ever-married"], 0)
    assert "no-factors-for-covariate" in codes(pplife.direct_rates(h, "place"))
    assert "no-factors-for-covariate" not in codes(pplife.direct_rates(h))


def test_a_trend_follows_a_shock_of_one_year():
    random = np.random.default_rng(0)
    h = known.histories(
        known.group(20_000, LARGE, random, factor=lambda now: grid.shocked(now.year))
    )
    result = pplife.trend(h, years=(2014, 2019), se=None)
    assert one(result, window="2017").estimate == pytest.approx(
        known.exact(LARGE, lambda _: 0.6).sum(), rel=0.05
    )
    assert one(result, window="2016").estimate == pytest.approx(known.exact(LARGE).sum(), rel=0.05)


def test_a_year_that_only_some_women_reach_is_marked():
    h = grid.survey(grid.SITUATIONS["two-phase"], 0)
    notes = pplife.trend(h, years=(2016, 2019), se=None).notes_frame()
    years = set(notes.window[notes.code == "partly-reached"])
    assert "2019" in years
    assert "2016" not in years


def test_a_completed_total_is_the_mean_of_its_levels():
    random = np.random.default_rng(1)
    born = [known.JANUARY_2020 - random.integers(180, oldest, 3000) for oldest in (600, 420)]
    h = known.histories(
        known.frames(LARGE, born[0], known.JANUARY_2020, random, place="rural"),
        known.frames(SMALL, born[1], known.JANUARY_2020, random, place="urban"),
        known.group(600, SMALL, random, place="urban"),
    )
    result = pplife.complete_cohorts(h, "place", cohort=Cohort(aged=(20, 24)), se=None)
    levels = pick(result, covariate="place").merge(result.sample)
    assert one(result, level="total").estimate == pytest.approx(levels.estimate @ levels.share)


def test_dead_by_five_is_the_share_of_all_children():
    h = known.histories(known.group(20_000, LARGE, np.random.default_rng(2), mortality=0.2))
    assert one(pplife.child_loss(h, se=None), "child_mortality").estimate == pytest.approx(
        0.2, abs=0.01
    )


def test_couples_who_want_two_sons_bring_a_warning():
    def until_two_sons(now):
        return np.where(now.sons >= 2, 0.2, 1)

    h = known.histories(known.group(10_000, LARGE, np.random.default_rng(3), factor=until_two_sons))
    assert "other-families-stop" in codes(pplife.sex_preference(h))
    assert "other-families-stop" not in codes(
        pplife.sex_preference(h, wanted={"sons": 2, "daughters": 0})
    )


def test_windows_given_latest_first_are_warned_of(survey):
    windows = [YearsBefore(0, 5), YearsBefore(5, 10)]
    assert "reversed-change" in codes(
        pplife.explain_change(survey, "residence", window=windows, se=None)
    )
    assert "reversed-change" not in codes(
        pplife.explain_change(survey, "residence", window=windows[::-1], se=None)
    )


def test_dropping_women_by_something_that_only_mothers_lack_is_warned_of(survey):
    mothers = survey.women.id.isin(survey.births.id)
    h = survey.assign(asked=survey.women.residence.mask(mothers & (survey.women.id % 2 == 0)))
    assert "selective-drop" in codes(pplife.direct_rates(h, "asked", missing="drop"))
