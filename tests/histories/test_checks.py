import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import DataError, PplifeWarning, read_histories


@pytest.fixture
def tables():
    women = pd.DataFrame(
        {"id": [11, 22, 33], "born": 1000, "interview": 1400, "married": 1220.0, "weight": 1.0}
    )
    return women, pd.DataFrame({"id": [11, 22, 22], "date": [1250, 1260, 1300]})


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        (1, "date", 990, r"before the mother's own birth \[date\]: 1 woman \(id 22\)"),
        (1, "date", 1401, r"after the interview \[date\]: 1 woman \(id 22\)"),
        (1, "date", 9998, r"unknown date \[date\]: 1 woman \(id 22\)"),
        (1, "id", 44, r"no mother.*\(id 44\)"),
        (0, "id", 11, r"Repeated id \[id\]: 2 women \(id 11\)"),
        (0, "weight", -1, r"Negative weight \[weight\]: 1 woman \(id 22\)"),
        (0, "weight", np.nan, r"Weight missing.*\(id 22\)"),
        (0, "married", 1500, r"Marriage after the interview.*\(id 22\)"),
        (0, "born", 9999, r"own birth date is unknown.*\(id 22\)"),
    ],
)
def test_impossible_records_are_named(tables, table, column, value, message):
    tables[table].loc[1, column] = value
    with pytest.raises(DataError, match=message):
        read_histories(*tables)


def test_every_problem_comes_at_once_and_can_be_dropped(tables):
    women, births = tables
    women.loc[0, "weight"], births.loc[1, "date"] = -1, 990
    with pytest.raises(DataError, match=r"(?s)mother's own birth.*Negative weight"):
        read_histories(women, births)
    with pytest.warns(PplifeWarning, match="Dropped 2 women"):
        kept = read_histories(women, births, impossible="drop")
    assert list(kept.women.id) == [33]
    assert not kept.check().ok
    assert list(kept.check().to_frame().examples) == ["id 22", "id 11"]


def test_an_unknown_column_gets_a_hint(tables):
    with pytest.raises(DataError, match="Did you mean 'weight'"):
        read_histories(*tables, weight="wieght")


def test_too_many_births(tables):
    with pytest.raises(DataError, match="More than 40 births"):
        read_histories(tables[0], pd.DataFrame({"id": 11, "date": range(1250, 1300)}))


@pytest.mark.parametrize("kind", [int, str])
def test_an_id_is_refused_as_a_covariate(survey, kind):
    with pytest.raises(DataError, match="an id"):
        pplife.compare(
            survey.assign(case=survey.women.id.map(kind).map("x{}".format if kind is str else int)),
            "case",
        )


def test_doubtful_patterns_are_found_only_where_they_are(survey):
    assert list(survey.check().to_frame().problem) == ["First birth before or without marriage"]
    women, births = survey.women, survey.births
    ago = (births.id.map(women.set_index("id").interview) - births.date) // 12
    births.loc[(ago == 4) & (births.id % 2 == 0), "date"] -= 12
    age = (women.interview - women.born) // 12
    women.loc[age % 5 == 4, "born"] -= 12
    women.loc[:6, "education"] = None
    found = read_histories(women, births).check().to_frame().set_index("problem")["count"]
    assert found["Missing covariate"] == 7
    for start in ("Heaping on ages", "Heaping or displacement of births 5", "Birth 1 to 6 months"):
        assert found.index.str.startswith(start).any()


@pytest.mark.parametrize("name", ["a.csv", "a.dta", "a.sav", "a.xlsx", "a.parquet", "a.zip"])
@pytest.mark.parametrize("content", [b"", bytes(range(256)) * 4], ids=["empty", "binary"])
def test_broken_files(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(DataError, match=name):
        read_histories(tmp_path / name)
