"""What is printed under a table, and what is raised."""

import sys
import warnings

import numpy as np
import pytest

import pplife
from pplife import YearsBefore
from pplife.cli import main

TWO = [YearsBefore(0, 5), YearsBefore(5, 10)]


def under(result):
    text = str(result)
    return text[text.index("\n\n- ") + 2 :]


def raising(analysis, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return analysis(*arguments, **options), caught


@pytest.mark.parametrize("window", [None, TWO], ids=["one window", "two"])
@pytest.mark.parametrize(
    ("name", "by"),
    [("colombia", ["v702", "v703"]), ("dhs", ["v025", "v106"]), ("nsfg", ["education", "origin"])],
)
def test_a_real_survey_has_ten_lines_and_two_warnings(request, name, by, window):
    result, caught = raising(pplife.compare, request.getfixturevalue(name), by, window=window)
    assert len(under(result).splitlines()) <= 10
    assert len(caught) <= 2
    assert all(warning.filename == __file__ for warning in caught)
    assert "Not stated" not in under(result) + " ".join(str(w.message) for w in caught)


@pytest.fixture(scope="module")
def with_small_level(survey):
    h = survey.assign(job=np.where(survey.women.id % 30 == 0, "small", "large"))
    return raising(pplife.compare, h, ["job", "residence"], control="standardized")


def test_a_mark_has_its_key_only_where_it_is_shown(with_small_level):
    result, caught = with_small_level
    assert "† This level has few births" in under(result)
    assert "†" not in str(result.table(covariate="residence"))
    assert "borrowed" in set(result.notes_frame().code) - {w.message.code for w in caught}


def test_notes_name_levels_as_the_table_does(with_small_level):
    styled = with_small_level[0].styled(labels={"job": "Work", ("job", "small"): "rare"})
    assert any("Work = rare" in note for note in styled.notes)


def test_the_command_prints_every_note_on_request(survey, tmp_path, capsys):
    for name in ("women", "births"):
        getattr(survey, name).to_csv(tmp_path / f"{name}.csv", index=False)
    line = ["compare", str(tmp_path / "women.csv"), "--births", str(tmp_path / "births.csv")]
    main(line)
    assert "--all-notes" in capsys.readouterr().out
    main([*line, "--all-notes"])
    assert "ridge penalty" in " ".join(capsys.readouterr().out.split())


def test_only_a_terminal_folds_a_table(comparison, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    table = comparison.table("ppr")
    assert max(map(len, repr(table).splitlines())) < 60 < max(map(len, str(table).splitlines()))
    assert repr(table).count("(0.0") == str(table).count("(0.0")
