"""What can be handed on unedited: labels, sizes, marks, and notes without code."""

import re

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import pplife
from tests.helpers import one

TWO = [pplife.YearsBefore(0, 5, max_age=40), pplife.YearsBefore(5, 10, max_age=40)]
ANALYSES = {
    "compare": lambda h, by: pplife.compare(h, by, window=TWO),
    "rates": lambda h, by: pplife.direct_rates(h, by),
    "intervals": lambda h, by: pplife.birth_intervals(h, by),
    "trend": lambda h, by: pplife.trend(h, by, years=(2014, 2019)),
    "change": lambda h, by: pplife.explain_change(h, by, window=TWO[::-1]),
    "completion": lambda h, by: pplife.complete_cohorts(h, by),
    "sex": lambda h, by: pplife.sex_preference(h, by),
    "loss": lambda h, by: pplife.child_loss(h, by),
}
CODE = re.compile(r"[a-z]=['a-zA-Z]|\w\(\)|--[a-z]")


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    h = pplife.simulate(1500, seed=1, son_preference=0.2, child_mortality=0.1)
    path = tmp_path_factory.mktemp("files") / "women.dta"
    women = h.women.rename(columns={"residence": "v025"})
    women.to_stata(path, write_index=False, variable_labels={"v025": "Place of residence"})
    return pplife.read_histories(path, h.births)


@pytest.fixture(scope="module")
def uneven(survey):
    """Levels of 10 and of 40 women, from all over the sample."""
    rank = np.random.default_rng(1).permutation(len(survey))
    group = pd.cut(rank, [-1, 9, 49, len(survey)], labels=["tiny", "small", "large"])
    return pplife.compare(survey.assign(group=group), "group", control="none")


def words_of(path):
    document = docx.Document(path)
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    return [*cells, *(paragraph.text for paragraph in document.paragraphs)]


@pytest.mark.parametrize("analysis", ANALYSES)
def test_every_analysis_names_its_data_and_uses_labels(labelled, analysis, tmp_path):
    result = ANALYSES[analysis](labelled, ["v025"])
    result.to_html(tmp_path / "a.html")
    result.to_docx(tmp_path / "a.docx")
    page = re.sub(r'base64,[^"]*', "", (tmp_path / "a.html").read_text(encoding="utf-8"))
    opening = page[page.index("<h1>") : page.index("<details")]
    assert opening.index("1,500 women") < opening.index("<table") < opening.index("<img")
    *words, record = words_of(tmp_path / "a.docx")
    assert "v025" in record
    for text in (opening, result.to_latex(), " ".join(words)):
        assert "Place of residence" in text
        assert "women.dta" in text
        assert "v025" not in text
        assert not CODE.search(text)
    assert re.search(r">women\b", opening)
    assert "v025" in {*result.to_frame().covariate, *result.to_frame().key}


def test_years_before_have_their_calendar_years(comparison):
    assert "5-9 years before (2010-2015)" in str(comparison)
    assert list(comparison.to_frame().window.unique()) == ["0-4 years before", "5-9 years before"]


def test_a_style_changes_the_look_and_no_number(comparison):
    styled = comparison.styled(
        title="Table 3",
        labels={"residence": "Home", ("residence", "rural"): "Villages"},
        order={"residence": ["rural"]},
        decimals=3,
    )
    text = str(styled)
    assert text.startswith("Table 3, cumulative to age 45")
    assert text.index("Home") < text.index("Villages") < text.index("urban")
    rural = one(comparison, window="0-4 years before", level="rural", control="none")
    assert re.search(rf"Villages +{rural.estimate:.3f} \({rural.se:.3f}\)", text)
    ticks = [label.get_text() for label in styled.plot().get_yticklabels()]
    assert ticks[-3:] == ["Home", "Villages", "urban"]
    assert styled.to_frame().equals(comparison.to_frame())
    assert "Villages" not in str(comparison)


@pytest.mark.parametrize(
    ("style", "message"),
    [
        ({"labels": {"residance": "Home"}}, "Did you mean 'residence'"),
        ({"labels": {("residence", "rural"): "urban"}}, "both read 'urban'"),
        ({"order": {"residence": ["town"]}}, "no level 'town'"),
        ({"decimals": -1}, "decimals"),
        ({"decimals": {"tfrr": 1}}, "no measure"),
    ],
)
def test_a_wrong_style_is_refused(comparison, style, message):
    with pytest.raises(pplife.DataError, match=message):
        comparison.styled(**style)


def test_thin_levels_are_bracketed_and_very_thin_ones_withheld(uneven, tmp_path):
    small, tiny = (one(uneven, level=level).estimate for level in ("small", "tiny"))
    assert np.isfinite(tiny)
    assert re.search(rf"small +40 +[\d.]+ +\[{small:.2f}\]", str(uneven))
    assert re.search(r"tiny +10 +[\d.]+ +\*\s", str(uneven))
    uneven.to_excel(tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["tfr"]
    rows = {row[0].value: row[1] for row in sheet.iter_rows(max_row=9)}
    assert (rows["tiny"].value, rows["small"].value) == ("*", pytest.approx(small))
    assert rows["small"].number_format.startswith('"["')


def test_readers_get_no_note_on_a_withheld_level_alone(survey):
    rare = np.where(survey.women.id % 300 == 0, "rare", "common")
    result = pplife.compare(survey.assign(kind=rare), "kind", control="none")
    assert "kind = rare" in " ".join(result.notes)
    assert "kind = rare" not in result.to_latex() + str(result)
    assert "Withheld: under 25 cases" in result.to_latex()


def test_a_real_survey_has_no_advice_in_its_footnotes(dhs):
    result = pplife.compare(dhs, ["v106", "v025"])
    assert "se='jackknife'" in str(result)
    assert "large share of the weight" in result.to_latex()
    assert not CODE.search(result.to_latex())


def test_the_workbook_opens_on_the_headline_table(comparison, tmp_path):
    comparison.to_excel(tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert (sheet.title, sheet.freeze_panes) == ("tfr", "B2")
    sizes = [row[1] for row in sheet.values if row[0] == "rural"][1]
    assert sizes == comparison.sample.query("level == 'rural'").women.iloc[0]


def test_word_has_the_numbers_and_labels_stay_text(comparison, tmp_path):
    labels = {("residence", "urban"): "<w:b/> & =1+1", ("residence", "rural"): "روستا"}
    comparison.styled(labels=labels).table("ppr").to_docx(tmp_path / "a.docx")
    words = words_of(tmp_path / "a.docx")
    assert set(labels.values()) <= set(words)
    number = r"\d\.\d{3}"
    shown = re.findall(number, str(comparison.table("ppr")))
    assert sorted(re.findall(number, " ".join(words))) == sorted(shown)


def test_many_levels_go_on_in_further_tables(survey):
    by_stratum = survey.assign(region=pd.Categorical(survey.women.stratum))
    text = pplife.trend(by_stratum, "region", years=(2016, 2019), control="none").to_latex()
    assert max(map(len, re.findall(r"tabular}{l(r+)", text))) <= 6
