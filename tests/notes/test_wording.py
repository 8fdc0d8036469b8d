"""Each output words a note for its own readers, and never rewords what the user gave."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife.cli import main
from tests.helpers import in_parts

AWKWARD = ["Agric. Use of own land", "se='x'; see {0} --by", "direct_rates", "a = b (c), ..."]


def with_thin(survey, level):
    return survey.assign(job=np.where(survey.women.id % 80 == 0, level, "other"))


@pytest.mark.parametrize("level", AWKWARD)
def test_a_level_is_named_as_it_is_and_footnotes_have_no_advice(survey, level):
    result = pplife.direct_rates(with_thin(survey, level), "job")
    footnote = next(text for text in result.table()._footnotes if text.startswith("Thin"))
    assert f"job = {level} (37 women)" in footnote
    assert "Merge" not in footnote
    assert f"{footnote} Merge them with other levels." in result.notes


def test_a_label_replaces_only_its_own_level(survey):
    ids = survey.women.id
    h = survey.assign(region=pd.Categorical(np.where(ids % 80 == 0, 12, 1 + ids % 2)))
    labels = {("region", "1"): "North", ("region", "12"): "Islands", "region": "Area"}
    assert "Area = Islands (37" in pplife.direct_rates(h, "region").styled(labels=labels).to_latex()


@pytest.mark.parametrize("name", ["direct_rates", "child_loss", "missing='drop'", "check()"])
def test_the_command_quotes_what_was_typed(survey, tmp_path, capsys, name):
    survey.women.assign(birth_1=np.nan).to_csv(tmp_path / "w.csv", index=False)
    assert main(["rates", f"{name}.csv"]) == main(["rates", f"{tmp_path}/w.csv", "--by", name]) == 2
    error = capsys.readouterr().err
    assert f"no file {name + '.csv'!r}" in error
    assert f"no column {name!r}" in error


def test_warnings_are_filtered_by_code(survey):
    h = survey.assign(job=survey.women.born > survey.women.born.median())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = pplife.direct_rates(h, "job")
        issued = {warning.message.code: str(warning.message) for warning in caught}
        caught.clear()
        warnings.simplefilter("ignore", pplife.PplifeWarning["no-exposure"])
        pplife.direct_rates(h, "job")
    assert issued["no-exposure"] in result.notes
    assert {warning.message.code for warning in caught} == set(issued) - {"no-exposure"}
    assert (
        pickle.loads(pickle.dumps(pplife.PplifeWarning["no-exposure"]("x"))).code == "no-exposure"
    )
    with pytest.raises(pplife.DataError, match="Did you mean 'no-exposure'"):
        pplife.PplifeWarning["no-exposures"]


def test_notes_as_a_frame(survey):
    frame = pplife.direct_rates(with_thin(survey, "rare"), "job").notes_frame()
    thin = frame[frame.code == "thin-group"].squeeze()
    assert (thin.weight, thin.covariate, thin.level) == ("warning", "job", "rare")
    assert thin.cures == "Merge them with other levels."
    assert frame.weight[frame.code == "simulated"].tolist() == ["fact"]


def test_an_error_carries_its_cures_to_another_process(survey):
    with pytest.raises(pplife.DataError) as caught:
        pplife.compare(survey.assign(x=np.where(survey.women.id < 5, None, "a")), "x")
    error = pickle.loads(pickle.dumps(caught.value))
    assert str(error) == str(caught.value)
    assert [cure[:19] for cure in error.cures] == ["Pass missing='drop'"]


def test_parts_add_up_counts_but_not_numbers_in_names(survey, tmp_path):
    women = survey.women.assign(**{"3 births": np.where(survey.women.id % 10, "a", ".")})
    parts = in_parts(women, survey.births, women.id % 3, tmp_path)
    notes = pplife.direct_rates(parts, "3 births", missing="drop", se=None).notes
    assert "In '3 births', 300 values written '.' count as missing." in notes


def test_with_nothing_to_control_for_each_figure_is_shown_once(survey):
    result = pplife.compare(survey, "residence", se=None)
    assert "controlled" not in str(result) + str(result.table("ppr"))
    assert result.plot().get_legend() is None
    assert set(result.to_frame().control) == {"none", "means"}
