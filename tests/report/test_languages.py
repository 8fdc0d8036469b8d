"""What readers see in Spanish, French and Persian, or in a user's own catalogue."""

import hashlib
import pickle
import re

import docx
import pandas as pd
import pytest

import pplife
from pplife.cli import main
from pplife.notes.language import CATALOGUES
from tools import catalogues

AWKWARD = "{0} %s <b>Total"
ENGLISH = re.compile(r"\b(the|of|and|women|years|before|with|births|Table|Figure|PSUs)\b")


@pytest.fixture(scope="module")
def women():
    return pplife.simulate(1500, seed=1, child_mortality=0.05)


@pytest.fixture(scope="module")
def rates(women):
    return pplife.direct_rates(women, "residence")


def words_of(path):
    """Without the record of the call, which is for the analyst."""
    document = docx.Document(path)
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    return "\n".join([*cells, *(paragraph.text for paragraph in document.paragraphs[:-1])])


@pytest.mark.parametrize("code", ["es", "fr", "fa"])
def test_no_catalogue_lacks_a_text(code):
    messages = [m for m in catalogues.read(CATALOGUES / f"{code}.po") if m.id]
    assert {message.id for message in messages} == set(catalogues.texts())
    for message in messages:
        forms = message.string if message.pluralizable else [message.string]
        assert all(forms), message.id
        fields = re.findall(r"\{[^}]*\}", message.id[0] if message.pluralizable else message.id)
        assert all(field in form for field in fields for form in forms), message.id


@pytest.mark.parametrize("code", ["es", "fa"])
def test_a_chapter_keeps_no_english(women, code, tmp_path):
    labels = {"residence": "R", ("residence", "rural"): AWKWARD}
    chapter = pplife.fertility_report(women, "residence", language=code, labels=labels)
    chapter.to_docx(tmp_path / "c.docx")
    text = words_of(tmp_path / "c.docx")
    assert not ENGLISH.findall(text)
    assert AWKWARD in text
    assert ("<w:bidi/>" in docx.Document(tmp_path / "c.docx").element.xml) == (code == "fa")


def test_numbers_follow_the_language_and_the_frame_does_not(rates):
    tfr = f"{rates.estimate('tfr').value:.2f}"
    assert tfr.replace(".", ",") in str(rates.styled(language="fr").table())
    assert tfr in str(rates.styled(language="es_MX").table())
    persian = pickle.loads(pickle.dumps(rates.styled(language="fa", years="solar_hijri")))
    assert tfr.translate(str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")) in str(persian.table())
    assert "۱۳۹۸" in str(persian.table())  # the interviews began in January 2020
    pd.testing.assert_frame_equal(persian.to_frame(), rates.to_frame())


def test_a_users_catalogue(rates, tmp_path):
    path = tmp_path / "pt.po"
    text = (CATALOGUES / "es.po").read_text("utf-8").replace("Language: es", "Language: pt")
    path.write_text(text.replace("Tasa global de fecundidad", "Taxa de fecundidade"), "utf-8")
    assert "Taxa de fecundidade" in str(rates.styled(language=path).table())
    path.write_text(text.replace('msgstr "Cuadro {number}"', 'msgstr ""'), "utf-8")
    with pytest.warns(pplife.PplifeWarning["untranslated"], match="Table"):
        rates.styled(language=path)
    path.write_text(text.replace("Cuadro {number}", "Cuadro {number.real}"), "utf-8")
    with pytest.raises(pplife.DataError, match="other fields"):
        rates.styled(language=path)


def test_flags_come_from_a_file_and_the_output_records_them(women, tmp_path):
    data, out = tmp_path / "women.csv", tmp_path / "out.docx"
    women.women.to_csv(data, index=False)
    women.births.to_csv(tmp_path / "births.csv", index=False)
    (tmp_path / "flags").write_text("# the yearly table\n--by residence\n--language fr\n")
    files = [str(data), "--births", str(tmp_path / "births.csv"), "--out", str(out)]
    assert main(["rates", *files, f"@{tmp_path / 'flags'}"]) == 0
    record = docx.Document(out).paragraphs[-1].text
    assert "Indice synthétique" in words_of(out)
    assert hashlib.sha256(data.read_bytes()).hexdigest() in record
    assert all(text in record for text in (pplife.__version__, "--by residence", "psu: psu"))
    assert tmp_path.name not in record
