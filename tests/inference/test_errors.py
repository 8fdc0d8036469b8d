import io
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
import threadpoolctl

import pplife
from pplife import Cohort, Spec, YearsBefore, parallel
from pplife.inference import replicates
from tests.helpers import one, rebuilt
from truths.outside import ratios


@pytest.fixture(scope="module")
def few_psus():
    """Twelve PSUs in two strata."""
    h = pplife.simulate(2400, seed=3)
    return rebuilt(h, lambda w: w.assign(psu=w.psu % 12, stratum=w.psu % 2))


def reweighted(histories, psu, own, others=1.0):
    def change(women):
        stratum = women.stratum == women.stratum[women.psu == psu].iloc[0]
        return women.assign(
            weight=women.weight * np.select([women.psu == psu, stratum], [own, others], 1)
        )

    return rebuilt(histories, change)


@pytest.mark.parametrize("method", ["pait", "pit", "empirical"])
def test_linearized_errors_are_the_derivatives_by_each_psus_weight(few_psus, method):
    """An infinitesimal jackknife through the public interface: every measure, and a contrast."""
    windows = [YearsBefore(0, 5, max_age=40), YearsBefore(3, 12, max_age=40)]
    spec = Spec(method=method, penalty=0, open_parity=None if method == "empirical" else 2)

    def run(h, se=None):
        return pplife.compare(h, "residence", window=windows, control="none", spec=spec, se=se)

    def values(result):
        gaps = result.contrast("window", *windows).query("contrast == 'difference'")
        return pd.concat([result.to_frame(), gaps], ignore_index=True)

    found = values(run(few_psus, "linearized"))
    psus = few_psus.women.groupby("psu").stratum.first()
    slopes = pd.DataFrame(
        {
            psu: (values(run(reweighted(few_psus, psu, 1 + 1e-5))).estimate - found.estimate) / 1e-5
            for psu in psus.index
        }
    ).T
    expected = np.sqrt(sum(len(part) * part.var() for _, part in slopes.groupby(psus)))
    smooth = ~found.measure.str.startswith("median") | (method != "empirical")  # ties are kinks
    np.testing.assert_allclose(found.se[smooth], expected[smooth], rtol=2e-3, atol=2e-5)


def test_jackknife_equals_fresh_fits_without_each_psu(few_psus):
    spec = Spec(open_parity=3, penalty=0)
    full = pplife.fit(few_psus, spec=spec, se="jackknife").life_table()
    tables = [
        pplife.fit(reweighted(few_psus, psu, 0, 6 / 5), spec=spec).life_table()
        for psu in range(1, 13)
    ]
    expected = np.sqrt(5 / 6 * sum((table.tfr - full.tfr) ** 2 for table in tables))
    assert one(full).se == pytest.approx(expected, rel=0.01)


def test_linearized_and_jackknife_agree_on_nsfg(nsfg):
    assert ratios(nsfg, ["education", "residence"]).between(0.9, 1.1).all()


def test_linearized_and_jackknife_agree_on_the_dhs_model_but_for_one_heavy_psu(dhs):
    """The methods themselves differ there: `benchmarks/heavy_psu.py` holds each to fresh fits."""
    by = ["v106", "v025", "v190"]
    found = ratios(dhs, by, control="none")
    assert 0.9 < found["total", "none"] < 1.1
    assert found.between(0.9, 1.2).all()
    assert "v025 = urban (11%)" in " ".join(pplife.compare(dhs, by).notes)
    heavy = dhs.women.groupby("psu").weight.sum().idxmax()
    without = rebuilt(dhs.subset(lambda w: w.psu != heavy))
    rest = ratios(without, by, control="none")
    assert rest[["total", "urban", "secondary"]].between(0.9, 1.1).all()


@pytest.mark.parametrize("control", ["means", "standardized"])
def test_contrasts_agree_between_methods(survey, control):
    found = []
    for se in ("linearized", "jackknife"):
        result = pplife.compare(
            survey, ["education", "residence"], control=control, se=se, spec=Spec(open_parity=3)
        )
        sides = "residence", "rural", "urban"
        found.append(np.r_[result.contrast(*sides).se, result.explained(*sides).se])
    np.testing.assert_allclose(*found, rtol=0.1)


def test_bootstrap_is_seeded_and_agrees(survey):
    def run(**options):
        return pplife.compare(survey, se="bootstrap", replicates=300, **options).to_frame()

    first = run(seed=1)
    pd.testing.assert_frame_equal(run(seed=1, n_jobs=2), first, check_exact=True)
    assert one(run(seed=2)).se != one(first).se
    assert one(first).se == pytest.approx(one(pplife.compare(survey)).se, rel=0.15)


def test_without_a_design_each_woman_is_her_own_cluster(survey):
    plain = rebuilt(survey, psu=False, stratum=False)
    expected = one(pplife.compare(rebuilt(survey, psu="id", stratum=False))).se
    assert one(pplife.compare(plain)).se == pytest.approx(expected)
    grouped = pplife.compare(plain, se="jackknife")
    assert one(grouped).se == pytest.approx(expected, rel=0.15)
    assert "200 random groups" in " ".join(grouped.notes)


def test_a_cohort_keeps_the_whole_design(nsfg):
    """The empirical cohort TFR is a weighted mean, whose error has a textbook formula."""
    women = nsfg.women
    births = nsfg.births.merge(women).query("date - born < 480")
    children = women.id.map(births.groupby("id").size()).fillna(0)
    weight = women.weight * ((women.interview - women.born) // 12).between(40, 44)
    influence = weight * (children - np.average(children, weights=weight)) / weight.sum()
    totals = influence.groupby([women.stratum, women.psu]).sum()
    assert len(totals) == 168  # the file's PSU numbers are 1 and 2
    expected = np.sqrt(2 * totals.groupby("stratum").var().sum())
    options = {"window": Cohort(aged=(40, 44)), "spec": Spec(method="empirical")}
    assert one(pplife.compare(nsfg, **options)).se == pytest.approx(expected, rel=1e-6)
    subset = nsfg.subset(weight > 0)
    assert one(pplife.compare(subset, **options)).se == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("se", ["linearized", "jackknife", "bootstrap"])
def test_a_stratum_with_one_psu(few_psus, se):
    h = rebuilt(few_psus, lambda w: w.assign(stratum=w.stratum.mask(w.psu == 1, 9)))
    result = pplife.compare(h, se=se)
    assert any("Stratum 9 has one PSU" in note for note in result.notes)
    assert one(result).se == pytest.approx(one(pplife.compare(h)).se, rel=0.15)


@pytest.mark.parametrize("se", ["jackknife", "bootstrap"])
def test_coefficients_take_replicate_errors(survey, se):
    name = "residence[T.rural]"
    model = pplife.fit(survey, "residence", se=se).models["2-3"]
    linear = pplife.fit(survey, "residence").models["2-3"]
    assert model.bse[name] == pytest.approx(linear.bse[name], rel=0.2)
    assert se in str(model.summary())


def test_failed_replicates_are_counted(few_psus, monkeypatch):
    refit = replicates._refit

    def failing(*arguments):
        return [
            None if r < 2 else row for r, row in zip(arguments[-1], refit(*arguments), strict=True)
        ]

    monkeypatch.setattr(replicates, "_refit", failing)
    with pytest.warns(pplife.PplifeWarning, match="2 of 12 replicates did not converge"):
        assert np.isfinite(one(pplife.compare(few_psus, se="jackknife")).se)
    monkeypatch.setattr("pplife.models.fitting._REPLICATE_TOLERANCE", -1)
    with pytest.raises(pplife.DataError, match="12 of 12 replicates failed"):
        pplife.compare(few_psus, se="jackknife")


def test_progress_shows_only_on_a_terminal(few_psus, monkeypatch):
    for terminal in (False, True):
        stream = io.StringIO()
        stream.isatty = lambda terminal=terminal: terminal
        monkeypatch.setattr("sys.stderr", stream)
        pplife.compare(few_psus, se="jackknife")
        assert ("100%" in stream.getvalue()) == terminal


def test_results_pickle_and_run_inside_joblib(survey):
    jobs = [joblib.delayed(f)(survey, "residence") for f in (pplife.compare, pplife.fit)]
    result, fit = joblib.Parallel(n_jobs=2)(jobs)
    sides = "residence", "rural", "urban"
    expected = pplife.compare(survey, "residence").contrast(*sides)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).contrast(*sides), expected)
    assert fit.life_table(residence="rural").tfr == result.life_table(residence="rural").tfr


def blas_threads(_):
    return {
        pool["num_threads"]
        for pool in threadpoolctl.threadpool_info()
        if pool["user_api"] == "blas"
    }


def test_workers_use_one_blas_thread_and_give_the_rest_back():
    with threadpoolctl.threadpool_limits(2, user_api="blas"):
        with parallel.workers(2):
            assert list(parallel.run(blas_threads, range(4), "threads")) == [{1}] * 4
        assert blas_threads(None) == {2}
