"""Codes before labels, what a file declares, and the evidence in its other columns."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import pplife
from pplife.files import archives
from tests.helpers import as_dhs, one

SMALL = pplife.simulate(600, seed=3)


@pytest.fixture
def ir():
    """A DHS recode with numbers alone, whose first listed child is dead for every fifth woman."""
    frame = as_dhs(SMALL).drop(columns=["v025", "v106"]).astype(float)
    for name in [name for name in frame if name.startswith("b3_")]:
        listed, dead = frame[name].notna(), (frame.caseid % 5 == 0) & name.endswith("01")
        frame[name.replace("b3", "b4")] = (1 + frame.caseid % 2).where(listed)
        frame[name.replace("b3", "b5")] = (1.0 - dead).where(listed)
        frame[name.replace("b3", "b7")] = pd.Series(0.0, frame.index).where(listed & dead)
    return frame


def saved(frame, tmp_path, **options):
    pyreadstat.write_sav(frame, tmp_path / "ir.sav", **options)
    return tmp_path / "ir.sav"


def labelled(frame, stem, labels):
    return {name: labels for name in frame if name.startswith(stem)}


@pytest.mark.parametrize(
    ("sexes", "answers"),
    [
        (("Hombre", "Mujer"), ("No", "Sí")),
        (("Мужской", "Женский"), ("Нет", "Да")),
        (("Mume", "Mke"), ("Hapana", "Ndiyo")),
        (("Fiú", "Lány"), ("Nem", "Igen")),
    ],
)
def test_labels_in_any_language_change_nothing(ir, tmp_path, sexes, answers):
    labels = labelled(ir, "b4", dict(zip((1, 2), sexes, strict=True)))
    labels |= labelled(ir, "b5", dict(zip((0, 1), answers, strict=True)))
    h = pplife.read_dhs(saved(ir, tmp_path, variable_value_labels=labels))
    pd.testing.assert_frame_equal(h.births, pplife.read_dhs(ir).births, check_dtype=False)


def test_known_labels_that_contradict_the_codes_hold_and_say_so(ir, tmp_path):
    turned = ir.assign(**{name: 3 - ir[name] for name in ir if name.startswith("b4")})
    labels = labelled(ir, "b4", {1: "Féminin", 2: "Masculin"})
    h = pplife.read_dhs(saved(turned, tmp_path, variable_value_labels=labels))
    assert h.births.sex.equals(pplife.read_dhs(ir).births.sex)
    assert "labels were followed" in " ".join(h.notes)


def test_a_declared_missing_value_is_no_number(tmp_path):
    women = SMALL.women[["id", "born", "interview"]].assign(school=lambda w: w.id % 12.0)
    women.loc[:9, "school"] = 77
    path = saved(women, tmp_path, missing_ranges={"school": [77]})
    assert pplife.read_histories(path, SMALL.births).women.school.isna().sum() == 10


def test_a_workbook_that_counts_days_from_1904(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    days = [
        (pd.Timestamp(day) - pd.Timestamp("1904-01-01")).days
        for day in ("1985-03-15", "2015-06-15", "2010-02-15")
    ]
    for row in (["id", "born", "interview", "birth_1"], [1, *days], [2, *days]):
        book.active.append(row)
    book.save(tmp_path / "w.xlsx")
    h = pplife.read_histories(tmp_path / "w.xlsx", birth_date="birth_*", date_format="excel")
    assert list(h.women.born) == [85 * 12 + 3] * 2


@pytest.mark.parametrize(("suffix", "module"), [(".gz", gzip), (".bz2", bz2), (".xz", lzma)])
def test_compressed_text_opens_as_the_file_inside(ir, tmp_path, suffix, module):
    path = tmp_path / f"ir.csv{suffix}"
    path.write_bytes(module.compress(ir.to_csv(sep=";", index=False).encode("utf-16")))
    assert pplife.read_dhs(path).births.date.equals(pplife.read_dhs(ir).births.date)


def test_a_download_opens_up_to_the_stated_size(ir, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "XXIR71SV.zip", "w") as archive:
        archive.write(saved(ir, tmp_path), "../XXIR71FL.SAV")
        archive.writestr("XXIR71FL.txt", "How to cite")
    assert len(pplife.read_dhs(tmp_path / "XXIR71SV.zip").births) == len(SMALL.births)
    monkeypatch.setattr(archives, "MOST_UNPACKED", 1000)
    with pytest.raises(pplife.DataError, match="limit"):
        pplife.read_dhs(tmp_path / "XXIR71SV.zip")


def test_twins_follow_their_birth_order():
    women = pd.DataFrame({"id": [1], "born": [1000], "interview": [1400]})
    births = pd.DataFrame({"id": 1, "date": 1300, "bord": [2, 1], "sex": ["male", "female"]})
    h = pplife.read_histories(women, births, sex="sex")
    assert list(h.births.sex) == list(
        pplife.read_histories(women, births[::-1], sex="sex").births.sex
    )
    assert h.births.sex[0] == "female"


def test_histories_without_a_second_birth_are_doubted(survey):
    with pytest.warns(pplife.PplifeWarning["single-births"]):
        pplife.read_histories(survey.women, survey.births.groupby("id").tail(1))


def test_a_married_woman_without_a_date_is_reported(survey):
    frame = as_dhs(survey).assign(v501=lambda f: f.v509.notna().astype(int))
    frame.loc[frame.index % 10 == 0, "v509"] = np.nan
    with pytest.warns(pplife.PplifeWarning, match="no date of marriage"):
        pplife.read_dhs(frame)


def as_ipums(data):
    frame = pd.read_stata(data / "dhs_model_labelled.dta", convert_categoricals=False)
    names = {"v011": "DOBCMC", "v008": "INTDATECMC", "v021": "IDHSPSU", "v022": "IDHSSTRATA"}
    extract = frame[list(names)].rename(columns=names).assign(PERWEIGHT=frame.v005 / 1e6)
    extract["CASEID"] = frame.caseid  # it decides the month of a death that is given in years
    stems = {"b3": ("KIDDOBCMC", 9999), "b4": ("KIDSEX", 9), "b7": ("KIDAGEDIEDIMP", 999)}
    for name in frame:
        if (stem := name.split("_")[0]) in stems:
            extract[name.replace(stem, stems[stem][0])] = (
                frame[name].astype(float).fillna(stems[stem][1])
            )
        elif stem == "b5":  # this file has 1 for no and 2 for yes
            extract[name.replace(stem, "KIDALIVE")] = (frame[name].astype(float) - 1).fillna(9)
    return extract


def test_an_ipums_extract_gives_what_the_recode_gives(data, tmp_path):
    as_ipums(data).to_csv(tmp_path / "idhs_00001.csv.gz", index=False)
    both = (
        pplife.read_ipums_dhs(tmp_path / "idhs_00001.csv.gz"),
        pplife.read_dhs(data / "dhs_model_labelled.dta"),
    )
    for analysis in (pplife.direct_rates, pplife.child_loss):
        got, right = (analysis(h).to_frame()[["estimate", "se"]] for h in both)
        pd.testing.assert_frame_equal(got, right, rtol=1e-6)


def test_several_samples_make_a_pool(data):
    extract = as_ipums(data)
    later = extract.assign(PERWEIGHT=1.0)
    h = pplife.read_ipums_dhs(pd.concat([extract.assign(SAMPLE=101), later.assign(SAMPLE=102)]))
    pooled = one(pplife.direct_rates(h, "survey"), level="102")
    alone = one(pplife.direct_rates(pplife.read_ipums_dhs(later)))
    assert (pooled.estimate, pooled.se) == pytest.approx((alone.estimate, alone.se))


def test_pando(data):
    roles = (
        "unknown head spouse child child-in-law grandchild parent relative non-relative "
        "non-relative"
    )
    names = {"household": "folio", "line": "p00", "sex": "p03", "age": "p04", "relationship": "p02"}
    h = pplife.read_census(
        data / "bolivia1976_pando.csv",
        date="1976-09",
        roles=dict(enumerate(roles.split())),
        ever_born="p20",
        surviving="p21",
        last_birth=("p23m", "p23a"),
        **names,
    )
    women = h.women.set_index("id").assign(rebuilt=h.births.groupby("id").date.max())
    women = women[women.p23a.between(20, 76) & women.p23m.between(1, 12) & (women.p04 < 50)]
    reported = 12 * women.p23a + women.p23m
    assert (women.interview - reported).between(0, 11).sum() == 1592
    assert (women.interview - women.rebuilt).between(0, 11).sum() == pytest.approx(1592, rel=0.03)
    assert (women.rebuilt == reported).mean() > 0.9


def test_enadid(data):
    h = pplife.read_histories(data / "enadid2014_women.csv", data / "enadid2014_births.csv")
    rates = pplife.direct_rates(h, window=pplife.Period(2011, 2013), se=None)
    assert one(rates).estimate == pytest.approx(2.208744, abs=1e-6)
    children = one(pplife.survey_indicators(h, se=None), "children_ever_born", key="45-49")
    assert children.estimate == pytest.approx(2.9917, abs=1e-4)
