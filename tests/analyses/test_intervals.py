import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

import pplife
from pplife import DataError, YearsBefore, birth_intervals
from tests.helpers import one, pick
from truths.outside import PRINTED, TEHRAN


def test_tehran():
    table = birth_intervals(TEHRAN, women=350).life_table()
    printed = [0, 0.1396, 0.2053, 0.4338, 0.4990, 0.6486, 0.8206, 0.9199, 0.9623]
    np.testing.assert_allclose(table.B, printed, atol=1e-4)
    by_its_own_rule = [*PRINTED[:4], 0.5115, *PRINTED[5:7], 0.9217, PRINTED[8]]
    np.testing.assert_allclose(table["B*"], by_its_own_rule, atol=1e-4)
    as_printed = birth_intervals(TEHRAN[["months"]].assign(**{"B*": PRINTED}))
    assert one(as_printed, "quintum").estimate == 0.9269
    assert one(as_printed, "trimean").estimate == pytest.approx(27.35, abs=0.005)


def test_colombia(colombia):
    result = birth_intervals(colombia, order=3, by=["v703"], window=YearsBefore(0, 10))
    quintum, trimean = (
        pick(result, measure, "3").set_index("level").estimate[["Rural", "Town", "City"]]
        for measure in ("quintum", "trimean")
    )
    np.testing.assert_allclose(quintum, [0.823, 0.793, 0.677], atol=0.005)
    np.testing.assert_allclose(trimean, [22.6, 24.9, 22.9], atol=0.3)


def test_monthly_bands_are_kaplan_meier_with_greenwoods_error(survey):
    women = survey.women.drop(columns=["weight", "psu", "stratum"])
    result = birth_intervals(pplife.read_histories(women, survey.births), order=2)
    women = women.join(survey.births.pivot(index="id", columns="order", values="date"), on="id")
    women = women[(women.interview - women[1]).between(1, 120) & (women[1] != women[2])]
    closed = women[2] < women.interview
    curve = SurvfuncRight(women[2].where(closed, women.interview - 1) - women[1], closed)
    last = np.searchsorted(curve.surv_times, np.arange(12, 61)) - 1
    born = np.where(last < 0, 0, 1 - curve.surv_prob[last])
    np.testing.assert_allclose(result.life_table().set_index("months").B.loc[12:60], born)
    assert one(result, "quintum", "2").se == pytest.approx(curve.surv_prob_se[last[-1]], rel=0.03)


def test_whole_months_do_not_shift_known_intervals():
    random = np.random.default_rng(0)
    first = random.uniform(1300, 1400, 60_000)
    second = first + random.uniform(12, 48, len(first))
    women = pd.DataFrame({"born": 1000, "interview": 1400, "b1": first // 1, "b2": second // 1})
    histories = pplife.read_histories(women.assign(b2=women.b2.where(second < 1400.5)))
    for bands in (None, [12, 18, 24, 30, 36, 42, 48, 54, 60]):
        result = birth_intervals(histories, order=2, bands=bands)
        assert one(result, "first_quartile", "2").estimate == pytest.approx(21, abs=0.2)
        assert one(result, "trimean", "2").estimate == pytest.approx(30, abs=0.2)


def test_weights_count_as_repeated_women(survey):
    women = survey.women.assign(weight=lambda w: 1 + w.id % 2)
    again = [
        frame[frame.id % 2 == 1].assign(id=lambda f: -f.id) for frame in (women, survey.births)
    ]
    repeated = pplife.read_histories(
        pd.concat([women, again[0]]), pd.concat([survey.births, again[1]]), weight=False
    )
    ours, expected = (
        birth_intervals(h, "residence", order=[1, 3], start_ages=[25], horizon=48).to_frame()
        for h in (pplife.read_histories(women, survey.births), repeated)
    )
    assert list(ours.level.unique()) == ["total", "urban", "rural", "under 25", "25+"]
    np.testing.assert_allclose(ours.estimate, expected.estimate)


def test_twins(survey):
    dropped, kept = (birth_intervals(survey, order=2, twins=rule) for rule in ("drop", "keep"))
    twins = kept.sample.women[0] - dropped.sample.women[0]
    assert twins > 0
    assert any(f"Left out {twins} intervals of zero" in note for note in dropped.notes)
    assert dropped.life_table().closed[0] == 0 < kept.life_table().closed[0]


def test_design_based_errors_agree(survey):
    rows = [
        birth_intervals(survey, order=3, se=se) for se in ("linearized", "jackknife", "bootstrap")
    ]
    errors = [one(result, "quintum", "3").se for result in rows]
    assert errors[1:] == pytest.approx(errors[:1] * 2, rel=0.12)
    assert [np.isnan(one(result, "trimean", "3").se) for result in rows] == [True, True, False]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TEHRAN, {}, "women="),
        (TEHRAN, {"women": 100}, "at least the 342"),
        (TEHRAN, {"women": 350, "horizon": 50}, "No band ends at"),
        (TEHRAN.drop(index=2), {"women": 350}, "'19-24' does not follow"),
        (TEHRAN.assign(open=-1), {"women": 350}, "zero or more"),
    ],
)
def test_bad_counts(table, options, message):
    with pytest.raises(DataError, match=message):
        birth_intervals(table, **options)
