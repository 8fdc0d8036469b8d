import numpy as np
import pytest

import pplife
from pplife.measures import MEASURES
from tests.released import describe

OF_A_CENSUS_CHAPTER = {"reported_asfr", "reported_tfr"}


@pytest.fixture(scope="module")
def frames():
    results = describe.results()
    h = pplife.simulate(1500, seed=1, child_mortality=0.1, divorce=0.02)
    later = [
        pplife.survey_indicators(h),
        pplife.data_quality(h),
        pplife.compare(h).given(age=25, parity=1),
        pplife.replacement_level(pplife.direct_rates(h), survivors={0: 1.0, 15: 0.9, 50: 0.8}),
        pplife.small_areas(h, "wealth", above=3),
        pplife.life_course(h, "marital", moves={("married", "divorced"): 0}),
    ]
    return [result.to_frame() for result in (*(results[name] for name in describe.TIDY), *later)]


def test_the_table_has_a_row_for_each_measure_and_no_other(frames):
    assert {name for frame in frames for name in frame.measure} == set(
        MEASURES
    ) - OF_A_CENSUS_CHAPTER


def test_estimates_and_intervals_stay_within_their_ranges(frames):
    for frame in frames:
        for name, rows in frame.groupby("measure"):
            values = rows[["estimate", "lower", "upper"]].to_numpy()
            assert np.nanmin(values) >= MEASURES[name].lowest - 1e-12, name
            assert np.nanmax(values) <= MEASURES[name].highest + 1e-12, name
