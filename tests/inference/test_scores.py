"""Errors do not depend on how the women fall into blocks, or on the way that they are taken."""

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import Cohort, Spec
from tests.helpers import as_dhs, one, rebuilt

BY = ["education", "residence"]
CASES = {
    "default": {},
    "pit": {"spec": Spec(method="pit", marriage=False)},
    "cohort": {"window": Cohort(aged=(40, 49))},
    "interactions": {"spec": Spec.published()},
    "own formulas": {"spec": Spec(formulas={"M-1": "1", "1-2": "residence"})},
    "steps that nobody reaches": {"spec": Spec(open_parity=12)},
}


def assert_same(got, expected):
    assert got.to_frame().se.max() > 0
    pd.testing.assert_frame_equal(got.to_frame(), expected.to_frame(), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("psu", ["psu", False])
@pytest.mark.parametrize("case", CASES)
def test_small_blocks_change_nothing(survey, monkeypatch, case, psu):
    h = rebuilt(survey, psu=psu)
    expected = pplife.compare(h, BY, **CASES[case])
    monkeypatch.setattr("pplife.exposure.blocks.BLOCK_SIZE", 700)
    assert_same(pplife.compare(h, BY, **CASES[case]), expected)


def test_implied_single_women_stay_in_their_cluster(survey):
    frame = as_dhs(survey).dropna(subset="v509").drop(columns="v021")
    factors = np.random.default_rng(0).integers(100, 200, (2, len(frame)))
    frame = frame.assign(awfactt=factors[0], awfactu=factors[1], woman=frame.caseid)
    alone, as_psus = (pplife.read_dhs(frame, psu=psu) for psu in (False, "woman"))
    assert_same(pplife.compare(alone, ["v025", "v106"]), pplife.compare(as_psus, ["v025", "v106"]))


@pytest.mark.parametrize("psu", ["psu", False])
def test_empirical_errors_are_those_of_the_coefficients(survey, psu, monkeypatch):
    """They take the short way, past the sandwich. A first-step band has one coefficient."""
    monkeypatch.setattr("pplife.exposure.blocks.BLOCK_SIZE", 300)
    options = {"spec": Spec(method="empirical"), "window": Cohort(aged=(40, 49))}
    fit = pplife.fit(rebuilt(survey, psu=psu), "residence", **options)
    model = fit.models["B-M | residence=rural"]
    hazards = np.exp(model.params)
    slopes = np.exp(-hazards.sum()) * hazards
    found = one(fit.life_table(residence="rural"), "ppr", "B-M")
    assert found.estimate == pytest.approx(1 - np.exp(-hazards.sum()))
    assert found.se == pytest.approx(np.sqrt(slopes @ model.cov_params() @ slopes))
