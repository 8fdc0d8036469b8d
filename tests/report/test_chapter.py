"""The fertility chapter: what it claims, what it leaves out, and its files."""

import re

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import pplife
from pplife.cli import main
from tests.helpers import one
from truths.outside import pando

AWKWARD = "=1+1 <b>$x$"


@pytest.fixture(scope="module")
def women():
    h = pplife.simulate(5000, seed=1, decline=0.5)
    return h.assign(coin=np.random.default_rng(0).choice(["heads", "tails"], len(h)))


@pytest.fixture(scope="module")
def chapter(women):
    return pplife.fertility_report(
        women, ["residence", "coin"], labels={("coin", "heads"): AWKWARD}
    )


@pytest.fixture(scope="module")
def document(chapter, tmp_path_factory):
    path = tmp_path_factory.mktemp("chapter") / "chapter.docx"
    chapter.to_docx(path)
    return docx.Document(path)


def finding(chapter, words):
    return next(text for text in chapter.findings if words in text)


def test_only_real_differences_are_claimed(chapter):
    assert "higher for “rural”" in finding(chapter, "By residence")
    assert "higher" not in finding(chapter, "By coin")
    assert "due to chance" in finding(chapter, "By coin")
    assert " fell from " in " ".join(chapter.findings)


def test_its_figures_are_those_of_the_analyses(chapter, document, women):
    rates = pplife.direct_rates(women, window=pplife.YearsBefore(0, 3))
    assert f"{one(rates).estimate:.2f} children" in finding(chapter, "conventional total")
    text = " ".join(paragraph.text for paragraph in document.paragraphs)
    assert f"the life-table TFR was {one(pplife.compare(women)).estimate:.2f} children" in text


def test_word_has_styles_numbers_and_tables_that_fit(document):
    captions = [p.text for p in document.paragraphs if p.style.name == "Caption"]
    for kind in ("Table", "Figure"):
        numbers = [int(c.split()[1].rstrip(".")) for c in captions if c.startswith(kind)]
        assert numbers == list(range(1, len(numbers) + 1))
        assert len(numbers) > 5
    assert len(document.inline_shapes) == sum(c.startswith("Figure") for c in captions)
    assert sum(p.style.name == "Heading 1" for p in document.paragraphs) == 11
    assert r"TOC \o" in document.element.xml
    page = document.sections[0]
    for table in document.tables:
        assert sum(c.width for c in table.columns) <= 1.001 * (
            page.page_width - 2 * page.left_margin
        )
        assert "w:tblHeader" in table.rows[0]._tr.xml
    assert AWKWARD in {row.cells[0].text for row in document.tables[3].rows}


def test_it_says_why_the_two_tfrs_differ(document):
    assert any("follows a woman from one birth to the next" in p.text for p in document.paragraphs)


def test_the_workbook_and_the_page_keep_text_as_text(chapter, tmp_path):
    chapter.to_excel(tmp_path / "c.xlsx")
    book = openpyxl.load_workbook(tmp_path / "c.xlsx")
    cells = [cell for cell in book["3 Differences between groups"]["A"] if cell.value == AWKWARD]
    assert [cell.data_type for cell in cells] == ["s", "s"]
    chapter.to_html(tmp_path / "c.html")
    page = (tmp_path / "c.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_recent_births_alone_give_a_short_chapter_that_claims_no_trend(women, tmp_path):
    table = women.women.assign(ceb=lambda w: w.id.map(women.births.id.value_counts()).fillna(0))
    recent = women.births.merge(table).query("interview - date <= 60")[["id", "date"]]
    with pytest.warns(pplife.PplifeWarning["part-left-out"]):
        chapter = pplife.fertility_report(pplife.read_histories(table, recent), "residence")
    assert "truncated" in chapter.left_out["The yearly trend"]
    assert " fell from " not in " ".join(chapter.findings)

    fit = pplife.fit(women, "residence")
    contrast = pplife.direct_rates(women, "residence").contrast("residence", "rural", "urban")
    chapter.add(pplife.birth_intervals(women)).add(fit.life_table(), "One table").add(
        contrast, "A gap"
    )
    template = docx.Document()
    template.add_paragraph("Statistical Office")
    template.save(tmp_path / "house.docx")
    chapter.to_docx(tmp_path / "c.docx", template=tmp_path / "house.docx")
    paragraphs = docx.Document(tmp_path / "c.docx").paragraphs
    assert paragraphs[0].text == "Statistical Office"
    assert {"Birth intervals", "One table", "A gap"} <= {
        p.text for p in paragraphs if p.style.name == "Heading 1"
    }
    with pytest.raises(pplife.DataError, match="no table"):
        chapter.add("text")


def test_the_commands(survey, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    survey.women.to_csv("women.csv", index=False)
    survey.births.to_csv("births.csv", index=False)
    files = ["women.csv", "--births", "births.csv"]
    assert main(["report", *files, "--by", "residence", "--se", "none", "--out", "c.xlsx"]) == 0
    assert "cannot be tested" in " ".join(capsys.readouterr().out.split())
    for command, title in (
        ("indicators", "general fertility"),
        ("intervals", "Quintum"),
        ("quality", "calendar year"),
    ):
        assert main([command, *files, "--out", "c.xlsx"]) == 0
        printed = capsys.readouterr().out
        assert title in printed
        assert re.search("Wrote c.xlsx, which replaced", printed)
    assert main(["report", *files, "--out", "c.csv"]) == 2


def test_a_level_without_a_median_keeps_its_row(women, tmp_path):
    mothers = women.births.groupby("id").date.min().reindex(women.women.id).to_numpy()
    young = (mothers - women.women.born.to_numpy()) < 12 * 24
    h = women.assign(start=np.where(young, "young", "late"))
    pplife.fertility_report(h, "start").to_docx(tmp_path / "chapter.docx")
    tables = docx.Document(tmp_path / "chapter.docx").tables
    table = next(t for t in tables if "median age at first birth" in t.rows[0].cells[1].text)
    late, young = ([cell.text.strip() for cell in row.cells] for row in table.rows[-2:])
    assert late[:2] == ["late", ""]
    assert young[0] == "young"
    assert young[1]


def test_sections_are_chosen_and_tables_numbered_by_chapter(women):
    chapter = pplife.fertility_report(women, "residence", sections=["groups", "errors"], number=5)
    assert set(chapter.results) == {"rates", "indicators"}
    assert "See Table 5.1." in finding(chapter, "By residence")


def test_a_subset_is_named_in_the_opening(women):
    urban = women.subset(women.women.residence == "urban")
    assert "urban" in pplife.fertility_report(urban, sections=["levels"]).findings[0]


def test_a_census_starts_with_what_its_women_reported(data):
    chapter = pplife.fertility_report(pando(), sections=["reported", "levels"], se=None)
    persons = pd.read_csv(data / "bolivia1976_pando.csv", sep=";").query(
        "p03 == 2 and 15 <= p04 < 50"
    )
    recent = persons.eval("(p23a == 76 and p23m <= 9) or (p23a == 75 and 10 <= p23m <= 12)")
    counted = 5 * recent.groupby(persons.p04 // 5).mean().sum()
    assert one(chapter.results["reported"], "reported_tfr").estimate == pytest.approx(counted)
    assert "rebuilt" in chapter.findings[0]
    assert "7.54" in chapter.findings[1]
