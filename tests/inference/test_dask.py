from functools import partial

import joblib
import pandas as pd
import pytest

import pplife
from tests.helpers import in_parts

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster(host="127.0.0.1", **options)
    with cluster, distributed.Client(cluster) as client:
        yield client


@pytest.mark.parametrize("se", ["linearized", "jackknife"])
def test_a_cluster_gives_the_same_results(client, se):
    h = pplife.simulate(1000, seed=4)
    expected = pplife.compare(h, "residence", se=se).to_frame()
    with joblib.parallel_config(backend="dask"), distributed.get_task_stream(client) as stream:
        found = pplife.compare(h, "residence", se=se, n_jobs=-1).to_frame()
    assert len(stream.data) > 0
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_workers_reduce_the_parts(client, survey, tmp_path):
    parts = in_parts(survey.women, survey.births, survey.women.id // 1100, tmp_path)
    with joblib.parallel_config(backend="dask"), distributed.get_task_stream(client) as stream:
        found = pplife.compare(parts, n_jobs=-1).to_frame()
    assert len(stream.data) >= 3
    pd.testing.assert_frame_equal(found, pplife.compare(survey).to_frame(), rtol=1e-6, atol=1e-9)


def test_a_trend_and_districts_on_a_cluster(client, survey):
    h = survey.assign(district=lambda w: pd.Categorical(w.psu % 60))
    for analysis in (
        partial(pplife.trend, h, "residence", years=(2017, 2019), control="none"),
        partial(pplife.compare, h, "district", control="none"),
    ):
        with joblib.parallel_config(backend="dask"), distributed.get_task_stream(client) as stream:
            found = analysis(n_jobs=-1).to_frame()
        assert len(stream.data) > 0
        pd.testing.assert_frame_equal(found, analysis().to_frame(), rtol=1e-9)


def test_small_areas_and_the_life_course_on_a_cluster(client):
    h = pplife.simulate(1500, seed=1, divorce=0.02)
    for analysis in (
        partial(pplife.small_areas, h, "wealth"),
        partial(pplife.life_course, h, "marital", "residence"),
    ):
        with joblib.parallel_config(backend="dask"), distributed.get_task_stream(client) as stream:
            on_cluster = analysis(n_jobs=-1).to_frame()
        assert len(stream.data) > 0
        pd.testing.assert_frame_equal(on_cluster, analysis().to_frame(), rtol=1e-9)
