import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pplife
from tests.helpers import one

LABELS = ["=1+1", "<b>", "50%_a", "شهر", r"_$\x^$"]
NAME = "<script>&"


@pytest.fixture(scope="module")
def awkward(survey):
    levels = survey.women.wealth.cat.rename_categories(LABELS)
    return pplife.compare(survey.assign(**{NAME: levels}), [NAME])


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.sources = set(), set(), []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.add(data)


def test_the_text_table_has_the_papers_layout(comparison):
    lines = str(comparison.table(errors="interval")).splitlines()
    assert lines[0] == "Total fertility rate (life-table), cumulative to age 45 (95% intervals)"
    assert re.search("0-4 years before.*5-9 years before", lines[2])
    assert lines[3].split() == ["uncontrolled", "controlled"] * 2
    row = one(comparison, window="5-9 years before", level="rural", control="means")
    rural = next(line for line in lines if line.startswith("  rural"))
    assert rural.endswith(f"{row.estimate:.2f} ({row.lower:.2f}-{row.upper:.2f})")


def test_the_report_is_self_contained_and_labels_stay_text(awkward, tmp_path):
    awkward.to_html(tmp_path / "report.html")
    report = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    for page in (report, Page(awkward._repr_html_())):
        assert {*LABELS, NAME} <= page.texts
        assert not {"b", "script", "link"} & page.tags
    assert {"Data checks", "Model diagnostics"} <= report.texts
    assert all(source.startswith("data:image/svg+xml;base64,") for source in report.sources)
    figure = ElementTree.fromstring(base64.b64decode(report.sources[0].split(",")[1]))
    assert set(LABELS) <= {text.strip() for text in figure.itertext()}


def test_the_workbook_has_numbers_as_numbers_and_labels_as_text(awkward, tmp_path):
    awkward.to_excel(tmp_path / "results.xlsx")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert book.sheetnames == [*awkward.to_frame().measure.unique(), "tidy", "settings"]
    cells = [cell for sheet in book for row in sheet for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {*LABELS, "1-2"} <= {cell.value for cell in cells if cell.number_format == "@"}
    assert dict(book["settings"].values)["method"] == "pait"
    tidy = pd.read_excel(tmp_path / "results.xlsx", "tidy")
    np.testing.assert_allclose(tidy.estimate, awkward.to_frame().estimate)
    row = next(row for row in book["tfr"].values if row[0] == "=1+1")
    expected = one(awkward, level="=1+1", control="none")
    assert row[1:3] == pytest.approx((expected.estimate, expected.se))


def test_a_wide_latex_table_is_continued_and_loses_nothing(comparison):
    table = comparison.table("asfr", errors="interval")
    text, number = table.to_latex(), r"\d\.\d{3}"
    assert sorted(re.findall(number, text)) == sorted(re.findall(number, str(table)))
    assert max(map(len, re.findall(r"tabular}{l(r+)", text))) <= 4
    assert text.count(r"\begin{table}") == text.count(r"\end{table}") == text.count("continued") + 1


def test_latex_is_escaped(awkward):
    text = awkward.to_latex()
    for label in (r"\textless{}b\textgreater{}", r"50\%\_a", "شهر", r"\_\$\textbackslash{}x"):
        assert label in text
    body = text[text.index(r"\midrule") : text.index(r"\bottomrule")].splitlines()[1:]
    assert {len(re.findall(r"(?<!\\)&", line)) for line in body} == {3}
    assert not re.search(r"(?<!\\)[%_$#^]", text)


def test_csv_holds_no_formula(awkward, tmp_path):
    awkward.to_csv(tmp_path / "results.csv")
    frame = pd.read_csv(tmp_path / "results.csv")
    assert set(frame.level) == {"total", "'=1+1", *LABELS[1:]}
    np.testing.assert_allclose(frame.se, awkward.to_frame().se)


def test_a_failed_write_leaves_the_old_file(awkward, tmp_path, monkeypatch):
    def half_written(self, path, **options):
        path.write_text("half")
        raise OSError("disk full")

    (tmp_path / "results.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", half_written)
    with pytest.raises(OSError, match="disk full"):
        awkward.to_csv(tmp_path / "results.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "make",
    [
        lambda h, windows: pplife.compare(h, spec=pplife.Spec(method="pit"), se=None),
        lambda h, windows: pplife.compare(
            h, "residence", spec=pplife.Spec(method="empirical"), se=None
        ),
        lambda h, windows: pplife.direct_rates(h, "residence", window=windows).tempo_adjusted(),
        lambda h, windows: pplife.direct_rates(h, window=[*windows, pplife.Cohort(aged=(40, 49))]),
        lambda h, windows: pplife.birth_intervals(h, "residence", start_ages=[25]),
        lambda h, windows: pplife.birth_intervals(
            pd.DataFrame({"months": [12, 60], "B*": [0.1, 0.8]})
        ),
    ],
)
def test_every_result_has_every_form(survey, tmp_path, make):
    result = make(
        survey, [pplife.Period(2010, 2014, max_age=40), pplife.Period(2015, 2019, max_age=40)]
    )
    number = re.search(r"\d\.\d\d+", str(result))[0]
    result.to_html(tmp_path / "a.html")
    result.to_excel(tmp_path / "a.xlsx")
    assert number in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert number in result.to_latex()
    assert len(pd.read_excel(tmp_path / "a.xlsx", "tidy")) == len(result.to_frame())
