"""Small areas, on simulated districts with a known truth and on Mexico's states."""

import geopandas
import libpysal
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure

import pplife
from pplife.cli import main
from pplife.inference import area_model
from tests.helpers import codes, one, pick
from truths import areas
from truths.outside import enadid

SHAPE = 5, 6


@pytest.fixture(scope="module")
def country():
    return areas.districts(0, 200, SHAPE)


@pytest.fixture(scope="module")
def borders():
    """The grid with its names in capitals, a district without women beside it, and an island."""
    rows, columns = np.divmod(np.arange(30), SHAPE[1])
    shapes = [shapely.box(x, y, x + 1, y + 1) for y, x in zip(rows, columns, strict=True)]
    shapes += [shapely.box(-1, 0, 0, 1), shapely.box(9, 9, 10, 10)]
    names = [*(f"D{i}" for i in range(30)), "Empty", "Island"]
    return geopandas.GeoDataFrame(
        {"code": range(100, 132), "name": names}, geometry=shapes, crs=4326
    )


@pytest.fixture(scope="module")
def result(country, borders):
    return pplife.small_areas(
        country.histories, "district", neighbours=borders, within="region", above=4
    )


@pytest.fixture(scope="module")
def few(country):
    """Eight of the districts, for the tests that need no accuracy."""
    h = country.histories
    keep = h.women.district.isin([f"d{i}" for i in (0, 1, 2, 3, 12, 13, 14, 15)])
    return pplife.read_histories(
        h.women[keep].astype({"district": str, "region": str}),
        h.births[h.births.id.isin(h.women.id[keep])],
    )


def smoothed(result, measure="tfr", key="all"):
    return pick(result, measure, key, control="smoothed").set_index("level")


def test_smoothing_comes_nearer_the_truth_and_covers_it(result, country):
    frame = result.to_frame()
    rows = areas.against_truth(frame[frame.level.isin(country.truth.index)], country.truth)
    rmse = np.sqrt(rows.groupby("control").square.mean())
    assert rmse["smoothed"] < 0.8 * rmse["none"]
    assert rows.covers[rows.control == "smoothed"].mean() >= 0.9


def test_the_direct_figures_are_those_of_compare_and_direct_rates(few):
    result = pplife.small_areas(few, "district")
    for measure, other in (("tfr", pplife.compare), ("conventional_tfr", pplife.direct_rates)):
        columns = ["estimate", "se", "lower", "upper"]
        np.testing.assert_allclose(
            pick(result, measure, control="none")[columns],
            pick(other(few, "district"), control="none")[columns],
        )
    assert result.to_frame().equals(pplife.small_areas(few, "district", n_jobs=2).to_frame())


def test_an_areas_ratios_multiply_out_to_its_tfr(result):
    for level, ratios in smoothed(result, "ppr", None).groupby("level").estimate:
        reached = np.cumprod(ratios.to_numpy())
        children = reached[1:-1].sum() + reached[-1] / (1 - ratios.iloc[-1])
        assert children == pytest.approx(smoothed(result).estimate[level], rel=1e-8)


def test_areas_without_women_are_predicted_and_marked(result):
    tfr, borrowed = smoothed(result), smoothed(result, "borrowed").estimate
    assert borrowed["Empty"] == borrowed["Island"] == 1 > borrowed["d0"] > 0
    assert tfr.se["Island"] > tfr.se["d0"]
    assert abs(tfr.estimate["Empty"] - tfr.estimate["d0"]) < abs(
        tfr.estimate["Island"] - tfr.estimate["d0"]
    )
    assert [
        line.split()[0] for line in str(result.table()).split("\n- ")[0].splitlines() if "°" in line
    ] == ["Empty", "Island"]


def test_ranks_and_probabilities_follow_the_estimates(result):
    ranks, tfr = result.ranks().set_index("level"), smoothed(result)
    assert ranks["rank"][tfr.estimate.idxmax()] == 1
    assert ((ranks.lower <= ranks["rank"]) & (ranks["rank"] <= ranks.upper)).all()
    above = result.probability_above(4).set_index("level").probability
    assert above.tolist() == smoothed(result, "probability_above", "4").estimate.tolist()
    assert (above[tfr.lower > 4] > 0.95).all()
    assert (above[tfr.upper < 4] < 0.05).all()


def test_a_rank_as_an_estimate_has_the_limits_of_its_table(result):
    row = result.to_frame().query("measure == 'rank'").iloc[0]
    rank = result.estimate("rank", {row.covariate: row.level})
    assert rank.interval() == (row.lower, row.upper)


def test_benchmarked_areas_average_to_their_region(few):
    result = pplife.small_areas(few, "district", within="region", benchmark=True)
    tfr = smoothed(result).estimate
    for region, districts in few.women.groupby("region", observed=True).district:
        assert tfr[districts.astype(str)].mean() == pytest.approx(
            one(result, level=region).estimate
        )


def test_a_covariate_that_explains_the_areas_sharpens_them(few, country):
    table = country.truth.rename_axis("district").reset_index()[["district", "tfr"]]
    result = pplife.small_areas(few, "district", areas=table, formula="np.log(tfr)")
    assert np.corrcoef(smoothed(result).estimate[table.district], table.tfr)[0, 1] > 0.9


def test_the_posterior_is_that_of_a_plain_calculation():
    random = np.random.default_rng(0)
    variance = random.uniform(0.5, 2, 12)
    direct = random.normal(0, np.sqrt(1 + variance))
    sds = direct.std() * np.linspace(0.001, 6, 2000)[:, None]
    precision = 1 / (variance + sds**2)
    mean = (precision @ direct / precision.sum(axis=1))[:, None]
    log_density = (
        np.log(precision).sum(1)
        - np.log(precision.sum(1))
        - (precision * (direct - mean) ** 2).sum(1)
    )
    density = np.exp(log_density / 2 - (sds[:, 0] / direct.std() / 2) ** 2 / 2)
    expected = density @ (mean + sds**2 * precision * (direct - mean)) / density.sum()
    draws = area_model.posterior(direct, variance, np.ones((12, 1)), [], random).draws
    np.testing.assert_allclose(draws.mean(axis=0), expected, atol=0.005)


def test_sparse_smoothing_agrees_with_dense_algebra():
    """Two chains and an island in four regions, at one mixture and one standard deviation."""
    random, n = np.random.default_rng(1), 12
    pairs = np.array([(i, i + 1) for i in range(10) if i != 5])
    region, x = np.arange(n) // 3, np.column_stack([np.ones(n), random.normal(size=n)])
    y, variance = random.normal(size=n), random.uniform(0.2, 2, n)
    of_map = np.eye(n)
    for part in slice(0, 6), slice(6, 11):
        steps = np.diff(np.eye(part.stop - part.start), axis=0)
        inverse = np.linalg.pinv(steps.T @ steps)
        of_map[part, part] = inverse / np.exp(np.log(np.diag(inverse)).mean())
    structures = [area_model.by_region(region), area_model.by_neighbours(pairs, n)]
    equations, likelihoods = area_model._Equations(structures, x), []
    for sd in 0.3, 1.5:
        k = sd**2 * (0.2 * np.eye(n) + 0.3 * (region[:, None] == region) + 0.5 * of_map)
        w = np.linalg.inv(k + np.diag(variance))
        p = w - w @ x @ np.linalg.solve(x.T @ w @ x, x.T @ w)
        dense = np.linalg.slogdet(w)[1] - np.linalg.slogdet(x.T @ w @ x)[1] - y @ p @ y
        given = area_model._Given(equations, y, variance, np.array([0.3, 0.5]), sd)
        likelihoods.append(given.log_likelihood() - dense / 2)
        draws = given.draws(20_000, 2, random)
        borrowed = variance * np.diag(p)
        np.testing.assert_allclose(draws.values.mean(axis=0), y - variance * (p @ y), atol=0.005)
        np.testing.assert_allclose(draws.values.var(axis=0), variance * (1 - borrowed), rtol=0.04)
        np.testing.assert_allclose(draws.lost / draws.total, borrowed, atol=0.01)
    assert likelihoods[0] == pytest.approx(likelihoods[1], abs=0.01)


def test_an_unusual_area_is_warned_of():
    data = areas.districts(1, 400, (4, 6), spread=0, outlier=-1.2)
    notes = pplife.small_areas(data.histories, "district", fit_check=False).notes_frame()
    assert set(notes.level[notes.code == "unusual-area"]) == {"d12"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"neighbours": [("d0", "d1"), ("d1", "d 12")]}, "'d12' .nearest: 'd 12'"),
        ({"neighbours": [("d0", "d1", "d2")]}, "not a pair"),
        ({"neighbours": "nowhere.shp"}, "no file of borders"),
        ({"within": "half"}, "must lie in one half"),
        ({"above": "replacement"}, "must be a TFR"),
    ],
)
def test_bad_input_is_named(few, options, message):
    with pytest.raises(pplife.DataError, match=message):
        pplife.small_areas(few.assign(half=few.women.id % 2), "district", **options)


def test_two_areas_are_too_few(few):
    with pytest.raises(pplife.DataError, match="Too few levels"):
        pplife.small_areas(few, "region")


def test_mexicos_borders_match_once_three_names_are_mapped(data):
    path = libpysal.examples.get_path("mexicojoin.shp")
    result = pplife.direct_rates(enadid(), "state")
    with pytest.raises(pplife.DataError, match=r"'Querétaro' \(nearest: 'Queretaro de Arteaga'"):
        result.plot_map(path)
    names = {
        "Baja California": "Baja California Norte",
        "Querétaro": "Queretaro de Arteaga",
        "Veracruz de Ignacio de la Llave": "Veracruz-Llave",
    }
    ax = result.plot_map(path, names=names, ax=Figure().add_subplot())
    key = [text.get_text().split(" to ") for text in ax.get_legend().get_texts()]
    edges = [float(edge) for span in key if len(span) == 2 for edge in span]
    states = pick(result, covariate="state").estimate
    assert edges[0] <= states.min() < edges[1]
    assert edges[-2] <= states.max() < edges[-1]
    darkness = [-sum(patch.get_facecolor()[:3]) for patch in ax.get_legend().get_patches()]
    assert darkness[: len(edges) // 2] == sorted(darkness[: len(edges) // 2])
    assert "Sonora" in {text.get_text() for text in ax.texts}


def test_the_command_and_every_file(few, borders, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    few.women.to_csv("women.csv", index=False)
    few.births.to_csv("births.csv", index=False)
    borders.to_file("borders.geojson")
    call = [
        "areas",
        "women.csv",
        "--births",
        "births.csv",
        "--area",
        "district",
        "--borders",
        "borders.geojson",
    ]
    assert main([*call, "--out", "areas.csv"]) == 0
    assert "smoothed" in capsys.readouterr().out
    result = pplife.small_areas(few, "district", neighbours="borders.geojson")
    np.testing.assert_allclose(pd.read_csv("areas.csv").estimate, result.to_frame().estimate)
    assert "predicted-areas" in codes(result)
    result.to_docx("a.docx")
    result.to_excel("a.xlsx")
    assert r"\textdegree" in result.to_latex()
