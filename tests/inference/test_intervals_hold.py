"""Figures that rest on little, on simulated lives with a known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pplife
from pplife import Spec, YearsBefore
from pplife.inference.intervals import Support, limits_of
from tests.helpers import codes, one, pick
from truths import every_measure, known
from truths.known import JANUARY_2020, LARGE, SMALL


def marked(result, code):
    return result.notes_frame().query("code == @code")


@pytest.fixture(scope="module")
def tables():
    return known.group(8000, LARGE, np.random.default_rng(1))


@pytest.fixture(scope="module")
def large(tables):
    return known.histories(tables)


@pytest.mark.parametrize("fertility", ["high", "very low"])
def test_every_measure_of_small_levels_is_covered(fertility):
    cells = every_measure.judged(fertility, 400, ["compare", "rates"], n_levels=20)
    assert len(cells) > 30
    assert cells.passes.all(), cells[~cells.passes]


@pytest.mark.parametrize("events", [1, 3, 38, 40])
def test_a_share_near_0_or_1_has_the_exact_binomial_limits(events):
    support = Support.of_counts(["ppr"], np.array([40.0]))
    limits = limits_of(["ppr"], np.array([events / 40]), np.zeros(1), np.full(1, 99), support)
    np.testing.assert_allclose(limits[:, 0], stats.binomtest(events, 40).proportion_ci(), atol=1e-9)


def test_a_pooled_survey_stops_at_its_own_oldest_age(large):
    other = known.histories(known.group(6000, SMALL, np.random.default_rng(2)))
    younger = other.subset(lambda w: w.interview - w.born <= 45 * 12)
    both = pplife.pool({"all ages": large, "to 44": younger})
    result = pplife.compare(both, "survey", control="none", se=None, fit_check=False)
    alone = one(pplife.compare(younger, se=None, fit_check=False)).estimate
    assert one(result, level="to 44").estimate == pytest.approx(alone, rel=0.005)
    assert list(result.cautions.query("kind == 'cut'").level) == ["to 44"]
    notes = marked(pplife.survey_indicators(both, "survey"), "ages-not-surveyed")
    assert set(notes.level) == {"total", "to 44"}
    assert {"40-49", "all"} <= set(notes.key[notes.measure == "children_ever_born"])
    assert "35-39" not in set(notes.key)
    findings = pplife.fertility_report(younger, se=None, fit_check=False).findings
    assert any(text.startswith("Women aged 40-44 have had") for text in findings)


def test_a_survey_of_all_ages_has_no_truncated_indicator(large):
    assert "ages-not-surveyed" not in codes(pplife.survey_indicators(large))


def test_a_figure_from_ages_that_nobody_was_at_risk_at_is_marked(tables):
    """The window has no young mothers, though its table does: earlier, nobody married young."""
    random = np.random.default_rng(3)
    late_until_now = known.group(6000, LARGE, random, delay=lambda now: 15 * (now.year < 2019))
    result = pplife.compare(known.histories(late_until_now), window=YearsBefore(0, 1))
    assert ("asfr", "20-24") in set(
        marked(result, "unseen-cells")[["measure", "key"]].apply(tuple, axis=1)
    )
    assert "unseen-cells" not in codes(pplife.compare(known.histories(tables)))


def test_nobody_is_stranded_in_a_state_that_everyone_leaves(tables):
    women, random = tables[0], np.random.default_rng(0)
    leaves = random.integers(15 * 12, 19 * 12, len(women))
    changes = pd.DataFrame({"id": women.id, "date": women.born + leaves, "school": "out"})
    h = known.histories(tables).with_changes(
        changes.query("date < @JANUARY_2020"), initial={"school": "in"}
    )
    result = pplife.life_course(h, "school", se=None, fit_check=False)
    assert one(result, "final_share", "in").estimate < 0.001
    assert one(result, "years_in_state", "in").estimate == pytest.approx(2, abs=0.1)


def test_only_the_last_age_group_of_a_period_is_truncated(large):
    windows = [YearsBefore(0, 1), YearsBefore(5, 10), pplife.Cohort(aged=(45, 49))]
    notes = marked(pplife.direct_rates(large, window=windows), "truncated-ages")
    assert notes.query("measure == 'asfr'")[["window", "key"]].to_numpy().tolist() == [
        ["5-9 years before", "40-44"]
    ]


def test_pit_of_young_women_is_titled_truly_and_a_wild_figure_is_withheld():
    large = known.histories(known.group(4000, known.Habits(16, (1.5,)), np.random.default_rng(1)))
    result = pplife.compare(large, window=YearsBefore(0, 5, max_age=33), spec=Spec(method="pit"))
    title, _, _, _, total = str(result).splitlines()[:5]
    assert "women under 33" in title
    assert "cumulative" not in title
    assert "pit-young-women" in codes(result)
    assert one(result).estimate > 13
    assert total.endswith("*")


def test_births_dated_by_the_year_give_no_intervals_in_months(tables):
    women, births = tables
    by_year = births[["id"]].assign(date=1900 + (births.date - 1) // 12)
    h = pplife.read_histories(
        women[["id"]].assign(born=1900 + (women.born - 1) // 12, interview="2020-07"), by_year
    )
    result = pplife.birth_intervals(pplife.pool({"a": h}), order=2)
    assert {"vague-intervals", "no-months"} <= codes(result)
    assert str(result.table("median")).splitlines()[4].endswith("*")
    assert "vague-intervals" not in codes(pplife.birth_intervals(known.histories(tables)))


def test_a_change_dated_by_age_has_no_known_order_with_births(large):
    h = large.assign(left=lambda w: np.where(w.interview - w.born > 20 * 12, 18, np.nan))
    h = h.with_changes(initial={"school": "in"}, date=pplife.Age("left"), to="out")
    assert "order-unknown" in codes(pplife.direct_rates(h, "school"))
    assert "order-unknown" not in codes(pplife.direct_rates(h))


def test_a_register_says_what_it_assumes_and_what_it_has_not_seen():
    random, opened = np.random.default_rng(1), JANUARY_2020 - 12 * 12
    women, births = known.group(20_000, SMALL, random)
    had = np.bincount(births.id[births.date < opened], minlength=len(women))
    women = women.assign(came=opened, had=had, left=np.where(women.id == 0, JANUARY_2020, np.nan))
    later = births.loc[births.date >= opened, ["id", "date"]]
    h = pplife.read_histories(
        women.drop(columns="married"), later, date_format="cmc", entry="came", parity_at_entry="had"
    )
    assert "long-intervals-unseen" in codes(pplife.compare(h, se=None, fit_check=False))
    leaving = pplife.read_histories(
        women.assign(left=JANUARY_2020 - 2),
        births.query("date < @JANUARY_2020 - 2"),
        exit="left",
        date_format="cmc",
    )
    assert "exits" in codes(pplife.direct_rates(leaving)) - codes(pplife.direct_rates(h))


def test_a_trend_allows_for_a_dip_that_it_smooths_over():
    def dip(now):
        return np.where(now.year // 1 == 2016, 0.85, 1)

    truth, covered = known.exact(SMALL, lambda _: 0.85).sum(), 0
    for seed in range(3):
        h = known.histories(known.group(12_000, SMALL, np.random.default_rng(seed), factor=dip))
        result = pplife.trend(h, years=(2010, 2019), smoothness=10_000, fit_check=False)
        figure = one(result, window="2016")
        covered += figure.lower < truth < figure.upper
    assert covered == 3


def districts(random, n, women, factor, **columns):
    district = np.arange(n * women) // women
    columns |= {"district": pd.Categorical(district), "psu": np.arange(n * women) // 20}
    return known.histories(known.group(n * women, SMALL, random, factor=factor, **columns))


def test_benchmarked_areas_share_their_regions_error():
    region = pd.Categorical(np.arange(24 * 160) // 640)
    h = districts(np.random.default_rng(1), 24, 160, None, region=region)
    options = {"within": "region", "benchmark": True, "fit_check": False}
    smoothed = pick(pplife.small_areas(h, "district", **options), control="smoothed")
    of_regions = pick(pplife.compare(h, "region", control="none"), covariate="region")
    assert (smoothed.se.to_numpy() > 0.9 * of_regions.se.to_numpy().repeat(4)).all()


def test_a_covariate_from_the_sample_brings_its_own_error():
    random = np.random.default_rng(1)
    town = (random.random(300) < 0.4).repeat(20)
    h = districts(random, 30, 200, lambda _: np.where(town, 0.4, 1), town=town)
    truth = 0.4 * known.exact(SMALL, lambda _: 0.4).sum() + 0.6 * known.exact(SMALL).sum()
    result = pplife.small_areas(h, "district", formula="town", fit_check=False)
    smoothed = pick(result, control="smoothed")
    assert ((smoothed.lower < truth) & (truth < smoothed.upper)).mean() >= 0.9
