"""Each faster path is held to the plain one."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife.arrays import compress
from pplife.exposure.layers import split_years
from pplife.models import time_columns
from pplife.models.smoothing import Quadratic
from pplife.prediction.derivatives import jacobians_of
from tests.helpers import codes, pick


@pytest.mark.parametrize("penalty", [0, 0.16])
def test_a_start_from_rounded_values_ends_at_the_exact_fit(monkeypatch, penalty):
    h = pplife.simulate(12_000, seed=1)
    h = h.assign(income=np.random.default_rng(0).lognormal(size=len(h)))
    options = {
        "formula": "residence + np.log(income)",
        "spec": pplife.Spec(penalty=penalty, open_parity=3),
    }
    fast = pplife.fit(h, **options)
    assert all(part.solution.information is None for part in fast._models[0].transitions)
    monkeypatch.setattr("pplife.models.formula._MANY_PATTERNS", np.inf)
    tables = [fit.life_table(income=2).to_frame() for fit in (fast, pplife.fit(h, **options))]
    pd.testing.assert_frame_equal(*tables, rtol=1e-5)


def test_merged_profiles_give_the_errors_of_all_the_profiles_and_say_so(survey, monkeypatch):
    h = survey.assign(income=np.random.default_rng(0).lognormal(size=len(survey)).round(1))
    options = {"formula": "education + income", "control": "standardized"}
    exact = pplife.compare(h, "residence", **options)
    monkeypatch.setattr("pplife.models.control.MOST_PROFILES", 60)
    merged = pplife.compare(h, "residence", **options)
    assert codes(merged) - codes(exact) == {"merged-profiles"}
    assert merged.to_frame().estimate.equals(exact.to_frame().estimate)
    assert not pick(merged).se.equals(pick(exact).se)
    np.testing.assert_allclose(merged.to_frame().se, exact.to_frame().se, rtol=0.05)


@pytest.mark.parametrize("highest", [50, 10**9, 2**61])
def test_compress_is_unique_with_its_inverse(highest):
    keys = np.random.default_rng(0).integers(highest, size=500).repeat(2)
    for ours, theirs in zip(compress(keys), np.unique(keys, return_inverse=True), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_tables_that_share_their_kinds_get_the_derivatives_of_each_alone(survey):
    study = pplife.compare(
        survey, ["education", "residence"], control="standardized", se=None
    )._tables.studies[0][0]
    places = [i for i, target in enumerate(study.targets) if target.profiles.averaged]
    targets, counts = [study.targets[i] for i in places], [study.counts[i] for i in places]
    model = study.models[targets[0].model]
    for together, target, of_target in zip(
        jacobians_of(model, targets, counts), targets, counts, strict=True
    ):
        np.testing.assert_allclose(
            together, jacobians_of(model, [target], [of_target])[0], atol=1e-10
        )


def test_a_model_is_pickled_without_its_columns_in_time(survey):
    matrix = pplife.fit(survey, "residence")._models[0].transitions[2].design_matrix
    sent = pickle.dumps(matrix)
    assert len(sent) < matrix.time.nbytes
    time_columns._in_use.clear()
    np.testing.assert_array_equal(pickle.loads(sent).time, matrix.time)
    np.testing.assert_array_equal(pickle.loads(sent).ridge, matrix.ridge)


def test_a_long_tail_still_starts_from_rounded_values():
    h = pplife.simulate(12_000, seed=1)
    h = h.assign(income=np.random.default_rng(0).lognormal(size=len(h)))
    fit = pplife.fit(h, "income", spec=pplife.Spec(open_parity=3), fit_check=False)
    assert all(part.solution.information is None for part in fit._models[0].transitions)


def test_the_evidence_for_penalties_is_that_of_the_plain_formula():
    random = np.random.default_rng(0)
    root, scores = random.normal(size=(5, 7)), random.normal(size=7)
    quadratic = Quadratic(root.T @ root, scores, np.array([0, 0, 0, 0, 1, 1, 1]), 1)
    candidates = np.array([[1, 2], [30, 2], [1, np.inf], [np.inf, 5]])
    for penalties, found in zip(candidates, quadratic.evidence(candidates), strict=True):
        held = penalties[quadratic.family]
        free = np.isfinite(held)
        matrix = quadratic.information[np.ix_(free, free)] + np.diag(held[free])
        gain = scores[free] @ np.linalg.solve(matrix, scores[free])
        assert found == pytest.approx(gain + np.log(held[free].prod() / np.linalg.det(matrix)))


def test_years_are_split_as_a_walk_through_the_months_splits_them():
    random = np.random.default_rng(0)
    turn, opens = random.integers(12, size=300), random.integers(120, 500, 300)
    last = opens + random.integers(40, size=300)
    closes = last + 1 + random.integers(14, size=300)
    expected = []
    for own_turn, first, final, stop in zip(turn, opens, last, closes, strict=True):
        cuts = [first, *(m for m in range(first + 1, stop) if m % 12 in (0, own_turn)), stop]
        expected.append([pair for pair in pairwise(cuts) if pair[0] <= final])
    starts, stops, counts = split_years(turn, opens, last, closes)
    assert counts.tolist() == list(map(len, expected))
    assert list(zip(starts, stops, strict=True)) == [pair for own in expected for pair in own]
