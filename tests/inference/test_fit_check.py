"""The fit check finds wrong models and leaves right ones alone, on simulated lives."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pplife
from pplife.inference import misfit
from pplife.results.estimates import view_of
from tests.helpers import codes, one
from truths import known
from truths.known import LARGE, Habits

STIFF = pplife.Spec(flexible=False)


@pytest.fixture(scope="module")
def two_timings():
    """One group marries late and has children fast; the other marries early and stops by 30."""
    random = np.random.default_rng(0)
    return known.histories(
        known.group(2000, Habits(32, (1.5, 1.2, 1)), random, group="late"),
        known.group(8000, LARGE, random, factor=lambda now: now.age < 30, group="early"),
    )


@pytest.fixture(scope="module")
def missed(two_timings):
    return pplife.compare(two_timings, "group", spec=STIFF)


def test_a_stiff_model_is_warned_of_and_its_figures_are_marked(missed):
    notes = missed.notes_frame().query("code == 'misfit'")
    assert "late" in set(notes.level)
    assert sum("fit_check" in text for text in missed.notes) == 1
    table = missed.table(notes.measure.iloc[0], key=notes.key.iloc[0])
    assert "§" in str(table).split("\n- ")[0]
    assert r"\S{}" in table.to_latex().split(r"\bottomrule")[0]


def test_the_check_can_be_turned_off_and_changes_no_figure(two_timings, missed):
    unchecked = pplife.compare(two_timings, "group", spec=STIFF, fit_check=False)
    assert "misfit" not in codes(unchecked)
    pd.testing.assert_frame_equal(unchecked.to_frame(), missed.to_frame())


def test_the_plot_names_the_worst_cells(missed):
    ax = missed.plot_fit_check(ax=Figure().add_subplot())
    assert "early, age 30-34" in " ".join(text.get_text() for text in ax.get_legend().get_texts())


def test_a_lone_fit_is_warned_of_too(two_timings):
    fit = pplife.fit(two_timings, "group", spec=STIFF)
    assert any("fit_check" in text for text in fit.diagnostics.notes)


@pytest.mark.parametrize("light", [1, 0.05])
def test_a_move_that_is_surely_within_the_errors_is_within_the_designs(two_timings, light):
    women = two_timings.women
    women["weight"] = np.where(women.group == "late", light, 1)
    h = pplife.read_histories(women, two_timings.births)
    result = pplife.compare(h, ["group"], spec=STIFF, fit_check=False)
    computed = view_of(result).computed
    study, se = computed.context.studies[0], np.sqrt(computed.uncertainty.variances)
    suspects = misfit.suspects_in([study])
    for row in np.flatnonzero(computed.index.key == "all"):
        move = np.where(np.arange(len(se)) == row, se, 0)
        assert not misfit.surely_within_errors(study, suspects, move)
        assert misfit.surely_within_errors(study, suspects, move / 50)


def test_a_number_is_checked_by_its_fifths():
    h = pplife.simulate(12_000, seed=1)
    h = h.assign(income=np.random.default_rng(0).lognormal(size=len(h)))
    cells = pplife.fit(h, "income + residence").fit_check()
    cells = cells.query("covariate == 'income' and by == 'window'")
    births = h.births.merge(h.women)
    recent = births[(births.interview - births.date).between(1, 60)]
    fifth = np.searchsorted(h.women.income.quantile([0.2, 0.4, 0.6, 0.8]), recent.income)
    counted = np.bincount(fifth, recent.weight)
    np.testing.assert_allclose(cells.observed / cells.observed.sum(), counted / counted.sum(), 0.04)
    assert cells.fitted.sum() == pytest.approx(cells.observed.sum(), rel=1e-3)
    assert cells.z.abs().max() < 3


@pytest.mark.parametrize("seed", range(4))
def test_a_right_model_gets_no_warning(seed):
    assert "misfit" not in codes(pplife.compare(pplife.simulate(2000, seed=seed), "education"))


def test_the_observed_births_are_those_of_the_data(survey):
    cells = pplife.fit(survey).fit_check().query("by == 'window'")
    births = survey.births.merge(survey.women)
    recent = births[(births.interview - births.date).between(1, 60)]
    assert cells.observed.item() == pytest.approx(recent.weight.sum() / survey.women.weight.mean())
    assert cells.fitted.item() == pytest.approx(cells.observed.item(), rel=0.002)


def test_counts_have_no_fit_to_check(survey):
    with pytest.raises(pplife.DataError, match="no model"):
        pplife.direct_rates(survey).fit_check()


def test_a_share_of_the_psus_gives_the_dispersion_of_all(monkeypatch):
    fit = pplife.fit(pplife.simulate(40_000, seed=3), "residence", fit_check=False)
    thinned = fit.fit_check()
    monkeypatch.setattr("pplife.inference.fit_check._ENOUGH_WOMEN", 10**9)
    whole = fit.fit_check()
    large = (whole.fitted > 500) & (whole.z.abs() > 0.1)
    assert not thinned.z.equals(whole.z)
    np.testing.assert_allclose(thinned.z[large], whole.z[large], rtol=0.15)


def test_displaced_births_are_warned_of_at_their_years(dhs):
    notes = pplife.trend(dhs, years=(2008, 2014), se=None).notes_frame()
    years = set(notes.window[notes.code == "displaced-births"])
    assert "2009" in years
    assert "2014" not in years


def test_a_rate_of_zero_has_poissons_upper_limit(survey):
    women = survey.women
    births = survey.births.merge(women).query("date - born < 40 * 12")[["id", "date"]]
    h = pplife.read_histories(women.drop(columns="weight"), births)
    result = pplife.direct_rates(h)
    rate, years = one(result, "asfr", "45-49"), one(result, "exposure", "45-49").estimate
    assert (rate.estimate, rate.upper) == (0, pytest.approx(-np.log(0.025) / years))


def test_a_level_in_five_psus_has_four_degrees_of_freedom(survey):
    result = pplife.direct_rates(survey.assign(place=lambda w: (w.psu <= 5).astype(str)), "place")
    level = one(result, level="True")
    assert (level.upper - level.estimate) / level.se == pytest.approx(2.776, abs=0.001)


def test_a_figure_that_tables_withhold_is_not_marked():
    random = np.random.default_rng(0)
    h = known.histories(
        known.group(400, Habits(32, (1.5, 1.2, 1)), random, group="late"),
        known.group(8000, LARGE, random, factor=lambda now: now.age < 30, group="early"),
    )
    spec = pplife.Spec(flexible=False, open_parity=6)
    result = pplife.compare(h, "group", spec=spec, se=None, control="none")
    shown = view_of(result).display.shown(view_of(result).frame)
    marked = shown.marks.str.contains("§")
    assert shown.withheld.any()
    assert marked.any()
    assert not (marked & shown.withheld).any()
