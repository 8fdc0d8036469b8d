"""Populations whose schedules move by a known amount, with a fixed quantum."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pplife
from pplife import DataError, PplifeWarning, YearsBefore, tempo
from tests.helpers import one

QUANTUM = {"1": 0.9, "2": 0.7, "3+": 0.3}
TOTALS = {"1": 2.3, "2": 3.0, "3+": 1.2}  # of the intensities


def shifting(levels, r, delta=0, years=range(2000, 2005), column="asfr"):
    """Kohler and Philipov's model: the mean rises by r a year, and the spread by a share delta."""
    frame = pd.MultiIndex.from_product(
        [years, range(10, 60), levels], names=["year", "age", "order"]
    ).to_frame(index=False)
    time, age = frame.year - np.mean(years), frame.age + 0.5
    mean = 25 + 3 * frame.order.str[0].astype(int) + r * time
    pace = r + delta * (age - mean)
    schedule = stats.norm.pdf(age, mean, 4 * np.exp(delta * time))
    return frame.assign(**{column: frame.order.map(levels) * (1 - pace) * schedule})


@pytest.mark.parametrize("r", [0.2, -0.15])
@pytest.mark.parametrize("years", [None, 3])
def test_bongaarts_feeney_recovers_the_quantum(r, years):
    result = tempo.zeng_land(shifting(QUANTUM, r), years=years)
    np.testing.assert_allclose(result.observed_tfr, 1.9 * (1 - r), rtol=1e-3)
    np.testing.assert_allclose(result.tfr, 1.9, rtol=1e-3)
    np.testing.assert_allclose(result.to_frame().r_star, r / (1 - r), rtol=1e-2)
    summary = result.to_frame()[["year", "order", "tfr", "mac"]]
    np.testing.assert_allclose(tempo.bongaarts_feeney(summary, open_parity=1).tfr, 1.9, rtol=1e-3)


def children(intensities):
    """The life table by age and parity, in tiny steps."""
    women, births = np.array([1.0, 0, 0]), 0
    for rates in intensities.pivot(index="age", columns="order", values="intensity").to_numpy():
        for _ in range(200):
            flow = women * rates / 200
            women = women + np.array([-flow[0], flow[0] - flow[1], flow[1]])
            births = births + flow.sum()
    return births


@pytest.mark.parametrize(("r", "delta"), [(0.2, 0), (0.15, 0.02), (-0.1, -0.01)])
def test_kohler_ortega_recovers_the_quantum(r, delta):
    result = tempo.kohler_ortega(shifting(TOTALS, r, delta, column="intensity"))
    quantum = children(shifting(TOTALS, 0, years=[2002], column="intensity"))
    assert result.tfr[2002] == pytest.approx(quantum, rel=0.002)
    assert abs(result.observed_tfr[2002] / quantum - 1) > 0.03
    first = result.to_frame().query("year == 2002").iloc[0]
    assert (first.r, first.delta) == pytest.approx((r, delta), abs=1e-3)
    assert first.adjusted_ppr == pytest.approx(1 - np.exp(-2.3), abs=1e-3)
    ppr = result.to_frame().query("year == 2002").adjusted_ppr
    assert tempo.feeney_tfr(ppr, open_ended=True) == pytest.approx(result.tfr[2002])


def test_constant_rates_have_a_timing_index_of_one():
    with pytest.warns(PplifeWarning, match="filled in"):
        frame = tempo.schoen(shifting(QUANTUM, 0, years=range(1950, 2010)))
    np.testing.assert_allclose(frame.timing_index, 1)
    np.testing.assert_allclose(frame.acf, frame.tfr)


def test_ryder_and_schoen_under_steady_postponement():
    rates = shifting(QUANTUM, 0.05, years=range(1900, 2020))
    cohort, year = tempo.ryder(rates).loc[1930], tempo.schoen(rates).loc[1960]
    assert (cohort.cfr, year.acf) == pytest.approx((1.9, 1.9), rel=1e-3)
    assert year.timing_index == pytest.approx(0.95, rel=1e-3)
    assert cohort.c == pytest.approx(0.05 / 0.95, rel=1e-2)
    assert cohort.tfr == pytest.approx(year.tfr, rel=0.005)  # Ryder's formula is of first order
    assert tempo.ryder(2, c=0.1) == pytest.approx(1.8)


def test_feeneys_chain_matches_a_life_table(survey):
    table = pplife.fit(survey).life_table()
    assert tempo.feeney_tfr(table.ppr) == pytest.approx(table.tfr)
    assert tempo.feeney_tmfr(list(table.ppr)) == pytest.approx(table.tmfr)
    assert tempo.feeney_tfr(pd.Series({"0-1": 0.8, "1+": 0.5})) == pytest.approx(1.6)


def test_life_tables_and_compare_agree(comparison):
    adjusted = comparison.tempo_adjusted(open_parity=3)
    windows = {2017: "0-4 years before", 2012: "5-9 years before"}
    tables = {
        year: comparison.life_table(residence="rural", window=w) for year, w in windows.items()
    }
    row = one(adjusted, "adjusted_tfr", window=windows[2017], level="rural", control="means")
    assert row.estimate == pytest.approx(
        tempo.bongaarts_feeney(tables, open_parity=3).tfr[2017], rel=1e-3
    )


@pytest.mark.parametrize("estimator", [pplife.compare, pplife.direct_rates])
def test_the_adjusted_error_matches_a_jackknife_by_hand(estimator):
    histories = pplife.simulate(5000, seed=4)
    women = histories.women.assign(psu=lambda w: w.id % 12, stratum=1)
    windows = [YearsBefore(0, 5, max_age=40), YearsBefore(5, 10, max_age=40)]
    options = {"spec": pplife.Spec(open_parity=3)} if estimator is pplife.compare else {}

    def adjusted(keep, se=None):
        part = pplife.read_histories(women, histories.births).subset(keep)
        result = estimator(part, window=windows, se=se, **options).tempo_adjusted(open_parity=2)
        return one(result, "adjusted_tfr", window=windows[0].label)

    replicates = np.array([adjusted(women.psu != psu).estimate for psu in range(12)])
    assert adjusted(women.psu >= 0, "linearized").se == pytest.approx(
        np.sqrt(11 * replicates.var()), rel=0.05
    )


def test_a_wild_r_gives_no_number():
    with pytest.raises(DataError, match="order 2, where the adjustment breaks down"):
        tempo.bongaarts_feeney([0.8, 0.5], r=[0.1, 0.95])
    with pytest.warns(PplifeWarning, match="Order 2 has under"):
        tempo.bongaarts_feeney([0.8, 0.001], r=[0.1, 0.1])
    table = pd.DataFrame({"year": range(2000, 2004), "tfr": 1.5, "mac": [25, 25.1, 25.2, 26.2]})
    with pytest.warns(PplifeWarning, match="in 2003, where the adjustment breaks down"):
        assert list(tempo.bongaarts_feeney(table).tfr.isna()) == [False, False, False, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rates: tempo.bongaarts_feeney([0.8, 0.5], r=[0.1]), "1 values"),
        (lambda rates: tempo.bongaarts_feeney([0.8, 0.5]), "Give either r="),
        (lambda rates: tempo.bongaarts_feeney(rates.assign(asfr=rates.asfr * 1000)), "per 1,000"),
        (lambda rates: tempo.bongaarts_feeney(rates.drop(index=70)), "no value for 1 cells"),
        (lambda rates: tempo.bongaarts_feeney(pd.concat([rates, rates])), "several values"),
        (lambda rates: tempo.bongaarts_feeney(rates[rates.order != "2"]), "must run 1, 2"),
        (lambda rates: tempo.bongaarts_feeney(rates[rates.year == 2000]), "two periods"),
        (lambda rates: tempo.kohler_ortega(rates), "parity before"),
        (lambda rates: tempo.cohort_fertility(rates), "Add years"),
        (lambda rates: tempo.feeney_tfr([76, 74]), "not percentages"),
    ],
)
def test_bad_tables(call, message):
    with pytest.raises(DataError, match=message):
        call(shifting(QUANTUM, 0.1))


def test_periods_must_be_comparable(survey):
    with pytest.raises(DataError, match="successive periods"):
        pplife.compare(survey, se=None).tempo_adjusted()
    with pytest.raises(DataError, match="max_age=45"):
        pplife.direct_rates(survey, window=[YearsBefore(0, 5), YearsBefore(5, 10)]).tempo_adjusted()


def test_the_hfd_layout(tmp_path):
    rates = shifting(QUANTUM, 0.1).query("12 <= age <= 55")
    wide = rates.pivot(index=["year", "age"], columns="order", values="asfr")
    lines = [
        "Simulated, Period fertility rates",
        "Last modified: 01/01/2020",
        "Year Age ASFR ASFR1 ASFR2 ASFR3p",
    ]
    for (year, age), row in wide.iterrows():
        values = [f"{value:.5f}" if year > 2000 else "." for value in (row.sum(), *row)]
        lines.append("   ".join([f" {year}", {12: "12-", 55: "55+"}.get(age, str(age)), *values]))
    (tmp_path / "asfrRRbo.txt").write_text("\r\n".join(lines))
    frame = tempo.read_hfd(tmp_path / "asfrRRbo.txt")
    assert list(frame.order.unique()) == ["all", "1", "2", "3+"]
    assert (frame.age.min(), frame.age.max()) == (12, 55)
    with pytest.warns(PplifeWarning, match="Left out the years 2000"):
        np.testing.assert_allclose(tempo.bongaarts_feeney(frame).tfr, [1.9] * 4, rtol=2e-3)
