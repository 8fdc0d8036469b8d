"""Children's sex and survival: reading them, and the life tables that carry them."""

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import Age, DataError, PplifeWarning, Spec, read_histories
from tests.helpers import as_mics, in_parts, nudged_errors, one, pick, rebuilt
from truths.children import surveys_with_children, third_births, with_deaths_after_short_intervals
from truths.outside import THIRD_BIRTHS

ANALYSES = [pplife.sex_preference, pplife.child_loss]


@pytest.fixture(scope="module")
def real(data):
    return surveys_with_children()


@pytest.fixture(scope="module")
def families():
    return pplife.simulate(3000, seed=1, child_mortality=0.15, son_preference=0.5, replacement=0.5)


def test_the_default_simulation_has_not_changed():
    births = pplife.simulate(3000, seed=1).births
    assert list(births) == ["id", "date", "order"]
    assert (len(births), births.date.sum()) == (5773, 7531323)


def test_every_layout_gives_the_same_children(families, tmp_path):
    women, births = families.women, families.births
    wide = births.pivot(index="id", columns="order", values=["date", "sex", "died"])
    wide.columns = [f"{name}_{order}" for name, order in wide.columns]
    months = births.assign(died=births.died - births.date)
    wm, bh = as_mics(families)
    bh = bh.assign(BH3=births.sex.cat.codes + 1, BH5=births.died.notna() + 1, BH9C=months.died)
    for h in (
        read_histories(women, births),
        read_histories(women.merge(births.drop(columns="order"), how="left")),
        read_histories(women.join(wide.infer_objects(), on="id")),
        read_histories(women, months, died=Age("died", unit="months")),
        read_histories(
            women, months.assign(died=months.died.map("{:.0f} months".format, na_action="ignore"))
        ),
        families.subset(lambda w: w.id > 0),
    ):
        pd.testing.assert_frame_equal(h.births, births)
    assert pplife.read_mics(wm, bh).births.died.count() == births.died.count()
    pooled = pplife.pool({"a": families, "b": pplife.simulate(200, seed=1)}).births
    assert pooled.sex.count() == len(births)


def test_the_real_files_children(real, data):
    raw = pd.read_stata(data / "dhs_model_labelled.dta", convert_categoricals=False)
    births = real["DHS model"].births
    assert (births.sex == "male").sum() == (raw.filter(like="b4_") == 1).sum().sum()
    assert births.died.count() == (raw.filter(like="b5_") == 1).sum().sum()
    assert (real["Colombia"].births.died == 9998).sum() == 17
    assert real["NSFG"].births.sex.isna().sum() == 29


@pytest.mark.parametrize("name", THIRD_BIRTHS)
def test_third_births_by_sons(real, name):
    ages, counted = THIRD_BIRTHS[name]
    np.testing.assert_allclose(third_births(real[name], ages, "empirical"), counted, atol=0.005)
    np.testing.assert_allclose(third_births(real[name], ages, "pait"), counted, atol=0.015)


@pytest.mark.parametrize(("name", "fall"), [("DHS model", 0.079), ("Colombia", 0.089)])
def test_carrying_a_state_keeps_the_tfr(real, name, fall):
    options = {"spec": Spec(marriage=False), "missing": "level", "se": None}
    results = [own(real[name], **options) for own in (pplife.compare, *ANALYSES)]
    np.testing.assert_allclose(
        [one(own).estimate for own in results], one(results[0]).estimate, rtol=0.01
    )
    assert one(results[2], "deaths_effect").estimate == pytest.approx(fall, abs=0.04)


def test_a_known_preference_is_found():
    h = pplife.simulate(100_000, seed=1, son_preference=0.7)
    result = pplife.sex_preference(h, wanted={"sons": 1})
    assert one(result, "preference_effect").estimate == pytest.approx(0.099, abs=0.015)
    assert result.test().p_value[0] < 1e-6
    last = h.births.merge(h.women.query("interview - born >= 12 * 44")).groupby("id").sex.last()
    counted = 100 * (last == "male").sum() / (last == "female").sum()
    assert one(result, "last_birth_sex_ratio").estimate == pytest.approx(counted, abs=5)


def test_deaths_that_follow_short_intervals_are_no_replacement():
    h = with_deaths_after_short_intervals(pplife.simulate(40_000, seed=1, child_mortality=0.1), 1)
    found = one(pplife.child_loss(h), "births_per_death")
    assert abs(found.estimate) < 0.05  # with replacement=0.7 it is about 0.17


def test_a_users_mortality(families):
    observed = pplife.child_loss(families, se=None)
    dead = one(observed, "child_mortality").estimate
    assert dead == pytest.approx(0.15, abs=0.02)
    for mortality, like in (
        (dead, "tfr"),
        (0, "tfr_without_deaths"),
        (pd.Series(1.0, range(60)), "tfr_without_deaths"),
    ):
        found = one(pplife.child_loss(families, mortality=mortality, se=None), "tfr_with_mortality")
        assert found.estimate == pytest.approx(one(observed, like).estimate)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_errors_are_the_derivatives_by_each_psu(families, analysis):
    h = rebuilt(families, lambda w: w.assign(psu=w.psu % 5), stratum=False)
    spec = Spec(open_parity=3)
    expected = nudged_errors(
        h, lambda own: analysis(own, spec=spec, se=None).to_frame().estimate.to_numpy()
    )
    np.testing.assert_allclose(analysis(h, spec=spec).to_frame().se, expected, rtol=0.04)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_groups_parts_and_replicates(families, analysis, tmp_path):
    by = ["residence", "education"]
    result = analysis(families, by, control="standardized")
    plain = pplife.compare(families, by, control="standardized", se=None)
    np.testing.assert_allclose(pick(result).estimate, pick(plain).estimate, rtol=0.04)
    parts = in_parts(families.women, families.births, families.women.id // 1600, tmp_path)
    total = result.to_frame().query("covariate == 'total'")
    pd.testing.assert_frame_equal(analysis(parts).to_frame(), total, rtol=1e-4, atol=1e-7)
    bootstrap = analysis(families, se="bootstrap", replicates=40).to_frame()
    np.testing.assert_allclose(bootstrap.se[:3], total.se[:3], rtol=0.35)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_histories_without_the_columns_say_what_is_needed(survey, analysis):
    with pytest.raises(DataError, match="in a DHS file.*census cannot"):
        analysis(survey)


def test_faults_are_judged_only_when_the_column_is_used(families):
    births = families.births.astype({"sex": object})
    births.loc[0, ["sex", "died"]] = "?", births.date[0] - 5
    h = read_histories(families.women, births)
    assert h.check().ok
    assert "Death before the child's birth" in str(h.check())
    assert (
        one(pplife.compare(h, se=None)).estimate == one(pplife.compare(families, se=None)).estimate
    )
    with pytest.raises(DataError, match=r"unknown for 1 birth.*'\?'.*missing='drop'"):
        pplife.sex_preference(h)
    with pytest.raises(DataError, match="Death before the child's birth"):
        pplife.child_loss(h)
    assert "1 woman with a child of unknown" in " ".join(
        pplife.child_loss(h, missing="drop", se=None).notes
    )
    boys = read_histories(
        families.women, births.assign(sex=np.where(births.index % 4, "boy", "girl"))
    )
    with pytest.warns(PplifeWarning, match="implausible sex ratio"):
        pplife.sex_preference(boys, se=None)
