"""Figures that do arithmetic, their covariance across results, and tests of them."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import pplife
from pplife import Cohort, DataError, Spec, YearsBefore
from tests.helpers import nudged_errors, one, rebuilt
from truths.null_effects import rejected

NOW, THEN = YearsBefore(0, 5, max_age=45), YearsBefore(5, 10, max_age=45)


@pytest.fixture(scope="module")
def result(survey):
    return pplife.compare(survey, "residence", control="none")


@pytest.fixture(scope="module")
def pair(result):
    return result.estimate(residence="rural"), result.estimate(residence="urban")


def test_a_figure_is_its_row_of_the_frame(result):
    x, row = result.estimate("ppr", key="2-3"), one(result, "ppr", "2-3", covariate="total")
    assert (x.value, x.se, *x.interval()) == pytest.approx(
        tuple(row[["estimate", "se", "lower", "upper"]])
    )
    assert x.interval(0.5)[0] > row.lower
    assert "standard error" in repr(x)


def test_arithmetic_follows_the_delta_method(pair):
    x, y = pair
    matrix = pplife.covariance(pair)
    for derived, value, slopes in [
        (sum([x, y]), x.value + y.value, [1, 1]),
        (1 - x / y, 1 - x.value / y.value, [-1 / y.value, x.value / y.value**2]),
        (
            np.log(x) - np.sqrt(y),
            math.log(x.value) - y.value**0.5,
            [1 / x.value, -0.5 * y.value**-0.5],
        ),
        (
            np.exp(x) * y**2,
            math.exp(x.value) * y.value**2,
            math.exp(x.value) * np.array([y.value**2, 2 * y.value]),
        ),
    ]:
        assert derived.value == pytest.approx(value)
        assert derived.se == pytest.approx(np.sqrt(slopes @ matrix @ slopes))
    assert (x - x).se == 0


def test_the_change_in_a_gap_has_the_outside_value(data):
    def rates(window):  # each from its own reading, and through a pickle
        h = pplife.read_dhs(data / "dhs_model_women.dta", stratum="v024")
        return pickle.loads(pickle.dumps(pplife.direct_rates(h, "v025", window=window)))

    now, then = (
        r.estimate(v025="rural") - r.estimate(v025="urban") for r in map(rates, (NOW, THEN))
    )
    assert ((now - then).value, (now - then).se) == pytest.approx((-0.057989, 0.228720), abs=1e-6)


def test_nested_models_have_the_outside_value(nsfg):
    options = {"window": Cohort(aged=(35, 44), max_age=35), "control": "standardized"}
    gaps = []
    for formula in ("residence", "residence + origin"):
        spec = Spec(marriage=False, open_parity=3)
        r = pplife.compare(nsfg, "education", formula=formula, spec=spec, **options)
        low, high = (
            r.estimate(education=x, control="standardized") for x in ("no diploma", "degree")
        )
        gaps.append(low - high)
    assert (gaps[0] - gaps[1]).value == pytest.approx(0.166, abs=0.002)
    assert (gaps[0] - gaps[1]).se == pytest.approx(0.062, rel=0.2)


def test_figures_of_two_analyses_and_a_subset_match_fresh_fits(few_psus):
    def gap(h, se=None):
        rural = h.subset(h.women.residence == "rural")
        table = pplife.compare(h, se=se, spec=Spec(open_parity=2, penalty=0), fit_check=False)
        return table.estimate() / pplife.direct_rates(rural, se=se).estimate()

    expected = nudged_errors(few_psus, lambda h: np.array([gap(h).value]))
    assert gap(few_psus, "linearized").se == pytest.approx(expected[0], rel=0.01)


def test_other_surveys_are_independent_and_a_pool_shares_its_women(survey):
    other = pplife.simulate(2000, seed=5)
    x, y = (pplife.direct_rates(h).estimate() for h in (survey, other))
    assert (x - y).se == pytest.approx(math.hypot(x.se, y.se))
    pooled = pplife.direct_rates(pplife.pool({"a": survey, "b": other}), "survey")
    assert (pooled.estimate(survey="a") - x).se == 0


def test_a_covariance_that_cannot_be_had_is_refused(survey):
    x, y = (pplife.direct_rates(survey, se=se).estimate() for se in ("jackknife", "bootstrap"))
    with pytest.raises(DataError, match="covariance cannot be had"):
        _ = (x - y).se
    regrouped = pplife.direct_rates(rebuilt(survey, lambda w: w.assign(psu=w.psu // 2)))
    with pytest.raises(DataError, match="covariance cannot be had"):
        pplife.covariance([regrouped.estimate(), pplife.direct_rates(survey).estimate()])


def test_a_derived_figure_pickles_and_keeps_its_marks(survey):
    h = survey.assign(few=np.where(np.arange(3000) < 40, "few", "many"))
    r = pplife.direct_rates(h, "few", window=YearsBefore(0, 5, max_age=40))
    gap = r.estimate(few="few") - r.estimate(few="many")
    again = pickle.loads(pickle.dumps(gap))
    assert (again.se, again.marks) == (gap.se, "[]")


def test_mistyped_names_get_the_nearest(result):
    for ask, near in [
        (lambda: result.estimate("tfrr"), "tfr"),
        (lambda: result.estimate(residense="rural"), "residence"),
        (lambda: result.estimate(residence="rurl"), "rural"),
    ]:
        with pytest.raises(DataError, match=f"Did you mean '{near}'"):
            ask()


def test_a_wald_test_of_one_figure_is_its_t_test(result, pair):
    gap = pair[0] - pair[1] - 0.8
    assert pplife.wald_test([gap]).p_value == pytest.approx(gap.p_value, rel=0.05)
    assert pplife.wald_test([gap, 2 * gap]).df == 1
    whole = pplife.wald_test([pair[0] - pair[1]])
    assert result.equality_test("residence").p_value[0] == pytest.approx(whole.p_value)


def test_true_nulls_are_seldom_rejected():
    surveys = 40
    assert (
        rejected(surveys, with_models=False).max() <= stats.binom.ppf(0.99, surveys, 0.05) / surveys
    )


def test_every_level_meets_one_reference_with_holms_adjustment(comparison):
    frame = comparison.contrast("education", None, "none")
    family = frame[(frame.contrast == "difference") & (frame.control == "means")].head(3)
    assert family.level.nunique() == 3
    np.testing.assert_allclose(family.p_holm, multipletests(family.p_value, method="holm")[1])
