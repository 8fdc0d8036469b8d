import numpy as np
import pandas as pd
import pytest

from pplife import tempo


def numbers(text):
    return np.array(text.split(), dtype=float)


@pytest.mark.parametrize("method", [tempo.bongaarts_feeney, tempo.zeng_land])
def test_eini_zinab_and_shams(method):
    ppr = numbers(".76 .74 .46 .42 .41 .44 .46 .43 .42 .50 .60 .63 .52 .59 .82 .73")
    change = numbers(".7 .57 .8 .2 .39 -.01 -.72 -.4 .55 -.38 -2.71 -3.29 -2.52 .86 -2.36 2.02")
    assert round(tempo.feeney_tfr(ppr), 2) == 1.77
    assert round(method(np.cumprod(ppr), r=change / 3).tfr, 2) == 2.24
    assert round(method(np.cumprod(ppr), mac=([25] * 16, 25 + change), years=3).tfr, 2) == 2.24


def test_boroumandzadeh_and_yarahmadi():
    tfr = numbers(".67 .48 .25 .13 .07 .04 .025 .014 .01 .005")
    r = numbers(".12 .24 .32 .33 .27 .16 .19 .14 .25 .14")
    result = tempo.bongaarts_feeney(tfr, r=r)
    assert round(result.tfr, 2) == 2.16  # as printed
    assert result.to_frame().adjusted_tfr.round(3).sum() == pytest.approx(2.165)
    tfr = numbers(".69 .56 .20 .08 .03 .018 .01 .005 .002 .001")
    r = numbers(".06 .19 .22 .18 .08 -.08 .06 .14 -.28 .39")
    assert round(tempo.bongaarts_feeney(tfr, r=r).tfr, 2) == 1.85


def test_the_united_states(data):
    rates, years = pd.read_csv(data / "us_asfr_1917_1980.csv"), [1935, 1945, 1955]
    result = tempo.bongaarts_feeney(rates)
    assert list(result.observed_tfr[years].round(4)) == [2.1887, 2.4218, 3.4983]
    assert list(result.tfr[years].round(4)) == [1.9406, 2.2346, 3.2781]
    cohort = tempo.cohort_fertility(rates).loc[1903]
    assert (round(cohort.cfr, 4), round(cohort.mac, 3)) == (2.4419, 26.868)
