import numpy as np
import pytest

import pplife
from pplife import DataError, Period, PplifeWarning
from tests.helpers import in_parts, nudged_errors, one, pick, rebuilt
from truths.over_time import colombia as five_year_means


@pytest.fixture(scope="module")
def falling():
    return pplife.simulate(50_000, seed=0, decline=0.5)


def test_colombia_agrees_with_its_own_windows(colombia):
    for _, _, window, mean in five_year_means(colombia):
        assert mean == pytest.approx(window, rel=0.04)


def test_a_decline_that_stalls(falling):
    found = pick(pplife.trend(falling, se=None)).set_index("window").estimate
    assert list(found.index) == [str(year) for year in range(2005, 2020)]
    for year in (2008, 2013, 2018):
        true = pplife.simulation.truth(decline=0.5, year=year, n=300_000).tfr
        assert found[str(year)] == pytest.approx(true, rel=0.03)


def test_the_truth_of_a_year_is_that_of_a_cohort_where_nothing_changes():
    year, cohort = (pplife.simulation.truth(year=own, n=150_000) for own in (2000, None))
    assert year.tfr == pytest.approx(cohort.tfr, rel=0.025)
    assert year.mac == pytest.approx(cohort.mac, abs=0.2)


def test_years_that_lack_their_older_women_are_marked(colombia):
    result = pplife.trend(colombia, se=None)
    assert any("the whole sample (1961-196" in note for note in result.notes)
    share = result.unobserved.set_index("window").share
    older = result.life_table(window=1961).asfr
    assert share["1961"] == pytest.approx(older.loc[35:].sum() / older.sum(), abs=0.04)
    assert share["1975"] < 0.01
    assert set(result.cautions.window) == set(share.index[share > 0.1])
    assert pplife.trend(colombia, max_age=35, se=None).cautions.empty


def test_errors_and_contrasts_are_the_derivatives_by_each_psu(few_psus, monkeypatch):
    monkeypatch.setattr(
        "pplife.inference.prior.Prior.variances_of", lambda _, w: np.zeros(w.shape[0])
    )
    options = {"years": (2012, 2019), "smoothness": 100, "spec": pplife.Spec(open_parity=2)}
    result = pplife.trend(few_psus, **options)

    def values(h):
        tfr = pick(pplife.trend(h, se=None, **options)).estimate.to_numpy()
        return np.r_[tfr, tfr[-1] - tfr[0]]

    found = np.r_[pick(result).se, result.contrast("window", 2019, 2012).se[0]]
    np.testing.assert_allclose(found, nudged_errors(few_psus, values), rtol=0.02)


def test_a_level_is_its_own_women_and_a_controlled_level_has_its_own_trend(falling):
    steady = pplife.simulate(15_000, seed=1)
    h = pplife.pool({"a": falling.subset(lambda w: w.id <= 15_000), "b": steady}, weights="equal")
    h = rebuilt(h, lambda w: w.rename(columns={"survey": "kind"}))
    result = pplife.trend(h, "kind", formula="residence", control="standardized", se=None)
    alone = pplife.trend(h.subset(lambda w: w.kind == "b"), se=None)
    own, controlled = (
        pick(result, level="b", control=c).estimate.to_numpy() for c in ("none", "standardized")
    )
    np.testing.assert_allclose(own, pick(alone).estimate, rtol=1e-5)
    np.testing.assert_allclose(controlled, own, rtol=0.07)


def earlier(histories, months):
    women = histories.women
    women[["born", "interview", "married"]] -= months
    return pplife.read_histories(
        women.assign(weight=1000 * women.weight),
        histories.births.assign(date=lambda b: b.date - months),
    )


def test_pooled_surveys_count_equally_and_omitted_births_show():
    first, second = earlier(pplife.simulate(8000, seed=1), 60), pplife.simulate(8000, seed=2)
    given, equal = (
        pplife.trend(pplife.pool({"a": first, "b": second}, weights=w))
        for w in ("as_given", "equal")
    )
    np.testing.assert_allclose(pick(given).estimate, pick(equal).estimate, rtol=1e-6)
    assert not any("disagree" in note for note in given.notes)
    assert given.surveys.groupby("survey").window.agg(["min", "max"]).to_numpy().tolist() == [
        ["2000", "2014"],
        ["2005", "2019"],
    ]
    births = first.births
    omitted = (births.date > 1381 - 48) & (np.random.default_rng(0).random(len(births)) < 0.25)
    faulty = pplife.read_histories(first.women, births[~omitted])
    with pytest.warns(PplifeWarning, match=r"a and b disagree about 201\d"):
        pplife.trend(pplife.pool({"a": faulty, "b": second}), se=None)


def test_parts_and_replicates(survey, tmp_path):
    parts = in_parts(survey.women, survey.births, survey.women.id // 1600, tmp_path)
    options = {"years": (2015, 2019)}
    whole = pick(pplife.trend(survey, **options))
    np.testing.assert_allclose(pick(pplife.trend(parts, **options)).se, whole.se, rtol=1e-6)
    bootstrap = pick(pplife.trend(survey, se="bootstrap", replicates=40, **options))
    np.testing.assert_allclose(bootstrap.se, whole.se, rtol=0.3)
    assert whole.estimate.mean() == pytest.approx(
        one(pplife.compare(survey, window=Period(2015, 2019))).estimate, rel=0.02
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"years": (2010, 2021)}, "past the last interview, in 2020-04"),
        ({"years": (1960, 2019)}, "no births.*Start years= in 198"),
        ({"years": (2019, 2010)}, "the lower first"),
        ({"smoothness": 0}, "positive"),
        ({"spec": pplife.Spec(method="pit")}, "method='pait'"),
    ],
)
def test_bad_input(survey, options, words):
    with pytest.raises(DataError, match=words):
        pplife.trend(survey, **options)


def test_surveys_with_no_ages_in_common(survey):
    young, old = (
        survey.subset(lambda w, r=r: ((w.interview - w.born) // 12).between(*r))
        for r in ((15, 22), (42, 49))
    )
    both = pplife.pool({"young": young, "old": old})
    for analysis in (pplife.trend, lambda h: pplife.explain_change(h, "residence")):
        with pytest.raises(DataError, match="no ages in common"):
            analysis(both)


def test_a_table_that_is_asked_for_twice_equals_the_one_asked_for_once():
    h, years = pplife.simulate(3000, seed=1), (2016, 2018)
    twice = pplife.trend(h, "residence", years=years).to_frame().query("covariate != 'total'")
    once = pplife.trend(h, "residence", years=years, control="none").to_frame()
    expected = once.query("covariate != 'total'")[["estimate", "se"]].to_numpy()
    for control in ("none", "means"):
        np.testing.assert_allclose(twice[twice.control == control][["estimate", "se"]], expected)
