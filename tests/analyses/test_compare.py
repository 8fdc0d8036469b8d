import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import DataError
from tests.helpers import one, pick, rebuilt

BY = ["education", "residence"]


def test_tidy_frame(comparison):
    frame = comparison.to_frame()
    keys = ["window", "covariate", "level", "control", "measure", "key"]
    assert list(frame) == [*keys, "estimate", "se", "lower", "upper"]
    assert not frame.duplicated(keys).any()
    assert frame.notna().all(axis=None)
    assert list(frame.level.unique()) == [
        "total",
        "none",
        "primary",
        "secondary",
        "degree",
        "urban",
        "rural",
    ]
    assert (frame.lower <= frame.estimate).all()
    assert (frame.estimate <= frame.upper).all()
    assert frame[frame.measure == "ppr"].upper.max() <= 1


def test_printed_table(comparison):
    lines = str(comparison).splitlines()
    assert lines[0] == "Total fertility rate (life-table), cumulative to age 45 (standard errors)"
    assert lines[3].split() == ["uncontrolled", "controlled"] * 2
    row = one(comparison, level="degree", control="means", window="5-9 years before")
    assert next(line for line in lines if "degree" in line).endswith(
        f"{row.estimate:.2f} ({row.se:.2f})"
    )
    assert "B-M" in str(comparison.table("ppr", errors="interval"))


def test_agrees_with_fit(survey):
    result = pplife.compare(survey, BY)
    controlled = pplife.fit(survey, BY).life_table(education="degree")
    pd.testing.assert_frame_equal(
        result.life_table(education="degree").to_frame(), controlled.to_frame()
    )
    alone = pplife.fit(survey, "education").life_table(education="degree")
    assert result.life_table(education="degree", control="none").tfr == pytest.approx(alone.tfr)


def test_sample_distribution(survey, comparison):
    sample = comparison.sample.query("covariate == 'education' and window == '0-4 years before'")
    weights = survey.women.groupby("education", observed=True).weight
    assert sample.women.tolist() == weights.size().tolist()
    np.testing.assert_allclose(sample.share, weights.sum() / survey.women.weight.sum())


@pytest.mark.parametrize("design", [{}, {"psu": False, "stratum": False}])
def test_row_order_weight_scale_blocks_and_workers_change_nothing(survey, design, monkeypatch):
    expected = pplife.compare(rebuilt(survey, **design), BY).to_frame()
    women = survey.women.sample(frac=1, random_state=0).assign(weight=lambda w: w.weight * 1e6)
    other = pplife.read_histories(women, survey.births.sample(frac=1, random_state=1), **design)
    monkeypatch.setattr("pplife.exposure.blocks.BLOCK_SIZE", 700)
    serial = pplife.compare(other, BY).to_frame()
    pd.testing.assert_frame_equal(serial, expected, rtol=1e-7, atol=1e-9)
    pd.testing.assert_frame_equal(
        pplife.compare(other, BY, n_jobs=2).to_frame(), serial, check_exact=True
    )


def test_numeric_covariates(survey):
    h = survey.assign(
        years=lambda w: 4 * w.education.cat.codes + w.id % 7 / 2, code=lambda w: w.id % 2
    )
    result = pplife.compare(
        h, ["years", "code"], at={"years": [2, 12.5]}, formula="residence", se=None
    )
    found = pick(result, control="means").set_index("level").estimate
    assert found.index.tolist() == ["2", "12.5", "0", "1"]
    table = pplife.fit(h, "residence + years + C(code)").life_table(years=12.5)
    assert found["12.5"] == pytest.approx(table.tfr)
    with pytest.raises(DataError, match=r"at=\{'years'"):
        pplife.compare(h, "years")
    with pytest.warns(pplife.PplifeWarning, match="outside the data"):
        pplife.compare(h, "years", at={"years": [40]}, se=None)


def test_missing_covariates_are_never_dropped_silently(survey):
    h = survey.assign(education=lambda w: w.education.mask(w.id % 10 == 7))
    with pytest.raises(DataError, match=r"'education' is missing for 300 women \(id 7, 17"):
        pplife.compare(h, BY)
    dropped = pplife.compare(h, BY, missing="drop", se=None)
    assert "300 women with no value of 'education'" in " ".join(dropped.notes)
    same = pplife.compare(h.subset(lambda w: w.education.notna()), BY, se=None)
    pd.testing.assert_frame_equal(dropped.to_frame(), same.to_frame())
    kept = pplife.compare(h, BY, missing="level", se=None).sample
    assert kept.set_index("level").women["(missing)"] == 300


def test_a_level_with_no_women_in_a_window_is_noted(survey):
    h = survey.assign(
        group=lambda w: np.where(w.interview - w.born < 240, "a", np.where(w.id % 2, "b", "c"))
    )
    result = pplife.compare(h, "group", window=pplife.Cohort(aged=(40, 49)), se=None)
    assert set(result.to_frame().level) == {"total", "b", "c"}
    assert "No women, so no results: group = a" in " ".join(result.notes)


@pytest.mark.parametrize(
    "options",
    [{"by": "region"}, {"control": "all"}, {"se": "robust"}, {"n_jobs": 0}, {"replicates": 50}],
)
def test_bad_options(survey, options):
    with pytest.raises(DataError, match=str(next(iter(options.values()))) + "|replicates"):
        pplife.compare(survey, **options)


def test_a_life_table_is_of_one_named_level(comparison):
    window = "0-4 years before"
    with pytest.raises(pplife.DataError, match="one covariate at a time"):
        comparison.life_table(education="degree", residence="urban", window=window)
    with pytest.raises(pplife.DataError, match="Name the covariate and its value"):
        comparison.life_table("education", window=window)
