"""The life course, against NSFG's counts and simulated schooling."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pplife
from pplife import Cohort, YearsBefore
from pplife.cli import main
from tests.helpers import nudged_errors, one, pick
from truths import life_course
from truths.life_course import SCHOOL

DIVORCE, WEDDING = ("married", "divorced"), ("never married", "married")


@pytest.fixture(scope="module")
def divorcing():
    return pplife.simulate(3000, seed=1, divorce=0.03)


@pytest.fixture(scope="module")
def result(divorcing):
    return pplife.life_course(divorcing, "marital", "residence", moves={DIVORCE: 0}, control="none")


def test_nsfgs_cohort_is_reproduced(data):
    result = pplife.life_course(
        life_course.nsfg_marital(data), "marital", window=Cohort(aged=(40, 44))
    )
    assert one(result).estimate == pytest.approx(2.0745, rel=0.01)
    for measure, tolerance in (
        ("births_in_state", {"abs": 0.02}),
        ("final_share", {"abs": 0.01}),
        ("children_by_final_state", {"rel": 0.06}),
    ):
        assert list(pick(result, measure, None).estimate) == pytest.approx(
            life_course.NSFG[measure], **tolerance
        )


def test_children_by_final_level_where_births_end_school():
    women = life_course.schooled(8000, 1, (50, 51))[0]
    result = pplife.life_course(
        life_course.school_histories(8000, 1, (50, 51)),
        "school",
        window=Cohort(aged=(50, 50)),
        se=None,
    )
    for state in (1, 2):
        counted = women.children[women.final == state].mean()
        assert one(result, "children_by_final_state", SCHOOL[state]).estimate == pytest.approx(
            counted, rel=0.02
        )


def test_the_parts_add_up(result):
    def by_state(measure):
        return pick(result, measure, None, level="rural").estimate.to_numpy()

    tfr = one(result, level="rural").estimate
    assert by_state("births_in_state").sum() == pytest.approx(tfr)
    assert by_state("final_share") @ by_state("children_by_final_state") == pytest.approx(tfr)
    assert by_state("final_share").sum() == pytest.approx(1)
    assert by_state("years_in_state").sum() == pytest.approx(35)
    np.testing.assert_allclose(result.shares(residence="rural").loc[50], by_state("final_share"))


def test_without_divorce_it_gives_the_fertility_of_women_who_never_divorce(result):
    scenario = one(result, "tfr_in_scenario", level="total")
    assert scenario.estimate == pytest.approx(
        pplife.simulation.truth(n=30_000).tfr, abs=3 * scenario.se
    )
    assert one(result, "scenario_effect", level="total").lower > 0


def test_moves_taken_from_a_group_or_a_window_leave_that_one_alone(divorcing):
    by_group = pplife.life_course(
        divorcing,
        "marital",
        "residence",
        moves={WEDDING: {"residence": "urban"}},
        control="none",
        se=None,
    )
    assert one(by_group, "scenario_effect", level="urban").estimate == pytest.approx(0, abs=1e-9)
    assert one(by_group, "scenario_effect", level="rural").estimate < -0.05
    same = pplife.life_course(divorcing, "marital", moves={WEDDING: YearsBefore(0, 5)})
    assert tuple(one(same, "scenario_effect")[["estimate", "se"]]) == pytest.approx(
        (0, 0), abs=1e-6
    )


def test_linearized_errors_are_those_of_reweighting(divorcing, monkeypatch):
    monkeypatch.setattr("pplife.results.extrapolated._SLIGHT", np.inf)  # sampling errors alone
    women = divorcing.women.drop(columns=["stratum", "marital"]).assign(psu=lambda w: w.psu % 4)
    rows = divorcing.changes.rename(columns={"value": "marital"})
    options = {"moves": {WEDDING: YearsBefore(5, 10), DIVORCE: "childless"}, "fit_check": False}

    def frame(h, se=None):
        h = h.with_changes(rows, initial={"marital": "never married"}, date_format="cmc")
        return pplife.life_course(h, "marital", se=se, **options).to_frame()

    h = pplife.read_histories(women, divorcing.births)
    np.testing.assert_allclose(
        frame(h, "linearized").se,
        nudged_errors(h, lambda x: frame(x).estimate.to_numpy()),
        rtol=0.03,
    )


def test_its_plot_fit_check_and_files(result, tmp_path):
    assert len(result.plot_states(ax=Figure().add_subplot()).collections) == 3
    assert "state and parity" in set(result.fit_check().by)
    result.to_docx(tmp_path / "a.docx")
    result.to_excel(tmp_path / "a.xlsx")
    assert "births in the state" in str(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"state": "residence"}, "nobody moves"),
        ({"by": "marital"}, "cannot define groups"),
        ({"moves": {("married", "widowed"): 0}}, "no state 'widowed'"),
        ({"moves": {DIVORCE: -1}}, "does not say how"),
        ({"moves": {DIVORCE: {"residence": "urban"}}}, "put it in by="),
    ],
)
def test_bad_input_is_named(divorcing, arguments, message):
    with pytest.raises(pplife.DataError, match=message):
        pplife.life_course(divorcing, **{"state": "marital", **arguments})


def test_the_command(divorcing, result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    divorcing.women.drop(columns="marital").to_csv("women.csv", index=False)
    divorcing.births.to_csv("births.csv", index=False)
    divorcing.changes.rename(columns={"value": "marital"}).to_csv("changes.csv", index=False)
    call = ["life-course", "women.csv", "--births", "births.csv", "--changes", "changes.csv"]
    assert (
        main(
            [*call, "--initial", "marital=never married", "--move", *DIVORCE, "0", "--out", "r.csv"]
        )
        == 0
    )
    np.testing.assert_allclose(
        pd.read_csv("r.csv").se, pick(result, None, None, level="total").se, rtol=1e-5
    )
