"""`explain_change` and `complete_cohorts`."""

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import Cohort, DataError, YearsBefore
from tests.helpers import in_parts, nudged_errors, one, pick
from truths import regimes
from truths.over_time import cut_back

WINDOWS = [YearsBefore(10, 15), YearsBefore(0, 5)]
BY = ["education", "residence"]


def parts_of(result):
    return pick(result, "change", None).set_index("key")


def two_surveys(first, second):
    surveys = {}
    for seed, (name, (share, large)) in enumerate({"first": first, "second": second}.items()):
        groups = [
            (round(20_000 * share), large, {"g": "a"}),
            (round(20_000 * (1 - share)), regimes.MIDDLING, {"g": "b"}),
        ]
        surveys[name] = regimes.survey(groups, seed).assign(coin=lambda w: w.id % 2 == 0)
    return parts_of(
        pplife.explain_change(pplife.pool(surveys), ["g", "coin"], surveys=("first", "second"))
    )


def test_where_only_the_composition_changes():
    parts = two_surveys((0.7, regimes.LARGE), (0.3, regimes.LARGE))
    true = -0.4 * (regimes.truth(regimes.LARGE)[0] - regimes.truth(regimes.MIDDLING)[0])
    assert abs(parts.estimate["rates"]) < 2 * parts.se["rates"]
    assert abs(parts.estimate["g"] - true) < 2.5 * parts.se["g"]
    assert abs(parts.estimate["coin"]) < 0.01


def test_where_only_the_rates_change():
    parts = two_surveys((0.5, regimes.LARGE), (0.5, regimes.STOPPING))
    true = 0.5 * (regimes.truth(regimes.STOPPING)[0] - regimes.truth(regimes.LARGE)[0])
    assert abs(parts.estimate["g"]) < 2 * parts.se["g"]
    assert abs(parts.estimate["rates"] - true) < 2.5 * parts.se["rates"]


def test_the_parts_add_up_in_any_order(dhs):
    names = ["v106", "v025", "v190"]
    forth, back = (
        parts_of(pplife.explain_change(dhs, by, window=WINDOWS)) for by in (names, names[::-1])
    )
    assert forth.estimate.drop("all").sum() == pytest.approx(forth.estimate["all"])
    pd.testing.assert_frame_equal(forth, back.loc[forth.index], atol=1e-6)
    plain = pplife.compare(dhs, window=WINDOWS).contrast("window", *WINDOWS[::-1]).estimate[0]
    assert forth.estimate["all"] == pytest.approx(plain, abs=0.15)


SPEC = pplife.Spec(open_parity=2)
ANALYSES = {
    "change": lambda h, **k: pplife.explain_change(h, BY, window=WINDOWS, spec=SPEC, **k),
    "completion": lambda h, **k: pplife.complete_cohorts(
        h, "residence", cohort=Cohort(aged=(25, 34)), spec=SPEC, **k
    ),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_errors_are_the_derivatives_by_each_psu(few_psus, name):
    def rows(h, **options):
        frame = ANALYSES[name](h, **options).to_frame()
        return frame[frame.measure.isin(["change", "tfr", "ppr", "mac", "observed", "projected"])]

    expected = nudged_errors(few_psus, lambda h: rows(h, se=None).estimate.to_numpy())
    np.testing.assert_allclose(rows(few_psus).se, expected, rtol=0.04, atol=2e-4)


@pytest.mark.parametrize("name", ANALYSES)
def test_parts_and_replicates(survey, tmp_path, name):
    parts = in_parts(survey.women, survey.births, survey.women.id // 1600, tmp_path)
    whole = ANALYSES[name](survey).to_frame()
    pd.testing.assert_frame_equal(ANALYSES[name](parts).to_frame(), whole, rtol=1e-5, atol=1e-8)
    bootstrap = ANALYSES[name](survey, se="bootstrap", replicates=60).to_frame()
    np.testing.assert_allclose(bootstrap.se[:4], whole.se[:4], rtol=0.3)


def test_a_cohort_is_completed_to_the_truth_where_nothing_changes(large):
    result = pplife.complete_cohorts(large, cohort=Cohort(aged=(25, 29)), se=None)
    true = pplife.simulation.truth(n=150_000)
    assert one(result).estimate == pytest.approx(true.tfr, rel=0.015)
    assert one(result, "parity", "0").estimate == pytest.approx(
        1 - true.ppr.iloc[:2].prod(), abs=0.005
    )
    women = large.women.query("300 <= interview - born < 360")
    so_far = large.births.merge(women).weight.sum() / women.weight.sum()
    assert one(result, "observed").estimate == pytest.approx(so_far)
    assert one(result, "projected").estimate == pytest.approx(one(result).estimate - so_far)
    assert "scenario" in str(result)


def test_completion_is_no_worse_than_frozen_rates(colombia, dhs, nsfg):
    found = pd.concat(map(cut_back, (colombia, dhs, nsfg)))
    completed, frozen = (
        (found[name] / found.counted - 1).abs().mean() for name in ("completed", "frozen")
    )
    assert completed <= frozen


def test_bad_input(survey):
    with pytest.raises(DataError, match="nothing left to complete"):
        pplife.complete_cohorts(survey, cohort=Cohort(aged=(45, 49), max_age=45))
    with pytest.raises(DataError, match="No woman is in the cohort"):
        pplife.complete_cohorts(survey, cohort=Cohort(aged=(5, 9)))
    with pytest.raises(DataError, match="two windows"):
        pplife.explain_change(survey, "residence")
