import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import DataError, LifeTable
from tests.helpers import one


def random_probabilities(seed):
    random = np.random.default_rng(seed)
    labels = [["0-1", "1-2", "2+"], ["B-M", "M-1", "1-2", "2-3"], ["B-M", "M-1", "1+"]][seed % 3]
    rows = [
        (label, age, duration)
        for label in labels
        for age in range(10, 30 + seed)
        for duration in ([age - 10] if label == labels[0] else range(age - 9))
    ]
    frame = pd.DataFrame(rows, columns=["transition", "age", "duration"])
    return frame.assign(probability=random.uniform(0, 0.3, len(frame)))


def year_by_year(frame):
    """Births by age and the final states, by moving women one trial at a time."""
    labels = list(frame.transition.unique())
    chance = frame.set_index(["transition", "age", "duration"]).probability.to_dict()
    last = labels[-1] if labels[-1].endswith("+") else None
    women, births = {(0, 10): 1.0}, {}
    for age in sorted(frame.age.unique()):
        births[age] = 0
        for step in range(70):
            for start in range(10, age + 1):
                label = labels[step] if step < len(labels) else last
                if label and (step, start) in women:
                    moved = women[step, start] * chance[label, age, age - start]
                    women[step, start] -= moved
                    women[step + 1, age] = women.get((step + 1, age), 0) + moved
                    births[age] += moved * (label != "B-M")
    return pd.Series(births), pd.Series(women).groupby(level=0).sum()


@pytest.mark.parametrize("seed", range(6))
def test_against_a_plain_projection(seed):
    frame = random_probabilities(seed)
    table = LifeTable.from_probabilities(frame)
    births, states = year_by_year(frame)
    np.testing.assert_allclose(table.asfr, births, atol=1e-12)
    assert table.mac == pytest.approx(np.average(births.index + 0.5, weights=births))
    marriage = "B-M" in table.ppr
    assert table.parity[2] == pytest.approx(states[2 + marriage])
    median = np.interp(
        births.sum() / 2, np.r_[0, births.cumsum()], np.r_[births.index, table.max_age]
    )
    assert one(table, "median_age_at_birth").estimate == pytest.approx(median)


def check_identities(table):
    marriage = "B-M" in table.ppr
    assert table.parity.sum() == pytest.approx(1)
    assert table.parity.min() >= 0
    assert table.parity @ table.parity.index == pytest.approx(table.tfr)
    assert table.asfr.sum() == pytest.approx(table.tfr)
    assert table.ppr.cumprod().iloc[int(marriage) :].sum() == pytest.approx(table.tfr)
    assert table.to_frame().query("measure == 'parity'").estimate.sum() == pytest.approx(1)
    if marriage:
        assert table.tmfr == pytest.approx(table.tfr / table.ppr["B-M"])


@pytest.mark.parametrize("seed", range(9))
def test_identities_hold_for_any_probabilities(seed):
    check_identities(LifeTable.from_probabilities(random_probabilities(seed)))


@pytest.mark.parametrize("control", ["means", "standardized"])
@pytest.mark.parametrize("spec", [pplife.Spec(), pplife.Spec.published(marriage=False)])
def test_identities_hold_for_fitted_tables(survey, spec, control):
    fit = pplife.fit(survey, "education + residence", spec=spec)
    table = fit.life_table(residence="rural", control=control)
    check_identities(table)
    # Every woman is somewhere at each age: she takes one trial without an event.
    if spec.max_duration is None:
        states = table.probabilities
        np.testing.assert_allclose((states.at_risk - states.events).groupby(states.age).sum(), 1)


@pytest.mark.parametrize("method", ["pait", "pit", "empirical"])
def test_probabilities_round_trip(survey, method):
    table = pplife.fit(survey, spec=pplife.Spec(method=method)).life_table()
    again = LifeTable.from_probabilities(table.probabilities)
    pd.testing.assert_series_equal(again.to_frame().estimate, table.to_frame().estimate)


def test_by_duration_alone():
    frame = pd.DataFrame(
        {
            "transition": ["0-1", "0-1", "1+", "1+"],
            "duration": [0, 1] * 2,
            "probability": [0.5, 0.5, 0, 0.5],
        }
    )
    table = LifeTable.from_probabilities(frame)
    assert table.tfr == pytest.approx(0.75 / (1 - 0.5))
    assert one(table, "mean_interval", "1+").estimate == pytest.approx(1)
    assert one(table, "median_interval", "1+").estimate == pytest.approx(1)


def test_by_age_alone():
    frame = pd.DataFrame({"transition": "0-1", "age": range(15, 50), "probability": 0.1})
    assert LifeTable.from_probabilities(frame).tfr == pytest.approx(1 - 0.9**35)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(probability=f.probability * 10), "from 0 to 1; rows"),
        (lambda f: f.drop(index=30), r"no probability for 1-2 \(age 14"),
        (lambda f: f[f.transition != "1-2"], "not one chain"),
        (lambda f: pd.concat([f, f.tail(1)]), "repeat a state"),
        (lambda f: f.assign(duration=f.duration + 1), "impossible duration"),
        (lambda f: f.drop(columns="probability"), "columns"),
    ],
)
def test_bad_probabilities(change, message):
    with pytest.raises(DataError, match=message):
        LifeTable.from_probabilities(change(random_probabilities(0)))
