"""The same women give the same histories as codes or labels, in any date form and file format."""

import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pplife
from pplife import DataError, read_histories
from tests.helpers import as_dhs, as_mics, one

seeded = settings(max_examples=12, derandomize=True, deadline=None, database=None)
DATES = ["born", "interview", "married", "date"]


def day(cmc, number=20):
    return datetime.date(1900 + (cmc - 1) // 12, (cmc - 1) % 12 + 1, number)


def days_since(*epoch, scale=1):
    return lambda cmc: (day(cmc) - datetime.date(*epoch)).days * scale


def written(pattern):
    return lambda cmc: day(cmc).strftime(pattern)


# How a month is written, and the date_format that it needs.
FORMS = {
    "iso": (written("%Y-%m-%d"), None),
    "stata text": (lambda cmc: f"{day(cmc).year}m{day(cmc).month}", None),
    "stata daily text": (written("%d%b%Y"), None),
    "excel text": (written("%d-%b-%y"), None),
    "short month": (written("%b-%y"), None),
    "short, day first": (written("%d/%m/%y"), None),
    "short, year first": (written("%y/%m/%d"), None),
    "excel serial": (days_since(1899, 12, 30), None),
    "decimal year": (lambda cmc: 1900 + (cmc - 0.5) / 12, None),
    "decimal year, month's start": (lambda cmc: round(1900 + (cmc - 1) / 12, 2), "years"),
    "year.month": (lambda cmc: day(cmc).year + day(cmc).month / 100, "%Y.%m"),
    "buddhist": (lambda cmc: f"{day(cmc).year + 543}-{day(cmc).month}", None),
    "nepali codes": (lambda cmc: cmc + 681, None),
    "stata months": (lambda cmc: cmc - 721, "stata_months"),
    "stata days": (days_since(1960, 1, 1), "stata_days"),
    "r days": (days_since(1970, 1, 1), "r_days"),
}
STORED = {
    **dict.fromkeys(["%tm", "%tmMon_CCYY", "%-tmCCYY-NN"], lambda cmc: cmc - 721),
    **dict.fromkeys(["%td", "%tdDD/NN/CCYY", "%dD_m_Y"], days_since(1960, 1, 1)),
    **dict.fromkeys(["%tc", "%tCDDmonCCYY"], days_since(1960, 1, 1, scale=86_400_000)),
    "%tw": lambda cmc: (day(cmc).year - 1960) * 52 + (day(cmc, 15).timetuple().tm_yday - 1) // 7,
    **dict.fromkeys(
        ["EDATE10", "MOYR8", "QYR8", "WKYR10", "DATETIME20"], days_since(1582, 10, 14, scale=86_400)
    ),
}


@st.composite
def tables(draw):
    """Women and births. The first woman leaves no doubt about the century."""
    women, births = [(1, 1000, 1450, 1260, "town")], [(1, 1290)]
    for id in range(2, draw(st.integers(3, 7))):
        interview = draw(st.integers(1400, 1460))
        born = interview - draw(st.integers(200, 590))
        dates = st.integers(born + 170, interview)
        women.append(
            (
                id,
                born,
                interview,
                draw(st.none() | dates),
                draw(st.sampled_from(["town", "village", "Ségou"])),
            )
        )
        births += [(id, date) for date in draw(st.lists(dates, max_size=3))]
    columns = ["id", "born", "interview", "married", "place"]
    return pd.DataFrame(women, columns=columns), pd.DataFrame(births, columns=["id", "date"])


def redated(frames, form):
    return [
        frame.assign(
            **{
                c: frame[c].map(lambda x: form(int(x)), na_action="ignore")
                for c in DATES
                if c in frame
            }
        )
        for frame in frames
    ]


def assert_same(got, expected):
    pd.testing.assert_frame_equal(got.women, expected.women, check_categorical=False)
    pd.testing.assert_frame_equal(got.births, expected.births)


@pytest.mark.parametrize("name", FORMS)
@seeded
@given(tables())
def test_date_forms(name, frames):
    form, date_format = FORMS[name]
    assert_same(
        read_histories(*redated(frames, form), date_format=date_format), read_histories(*frames)
    )


@pytest.mark.parametrize("display", STORED)
@settings(seeded, max_examples=3)
@given(tables())
def test_stored_dates_under_any_display_format(tmp_path_factory, display, frames):
    write, suffix = (
        (pyreadstat.write_dta, "dta") if display[0] == "%" else (pyreadstat.write_sav, "sav")
    )
    paths = [tmp_path_factory.mktemp("stored") / f"{name}.{suffix}" for name in ("women", "births")]
    for frame, path in zip(redated(frames, STORED[display]), paths, strict=True):
        formats = {name: display for name in DATES if name in frame}
        write(frame.astype(dict.fromkeys(formats, float)), str(path), variable_format=formats)
    assert_same(read_histories(*paths), read_histories(*frames))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "dta", "sav"])
@settings(seeded, max_examples=5)
@given(tables(), st.permutations([1, 2, 7]))
def test_file_formats_with_codes_or_labels(tmp_path_factory, suffix, frames, codes):
    folder = tmp_path_factory.mktemp("formats")
    labels = dict(zip(codes, ["town", "village", "Ségou"], strict=True))
    women, path = frames[0].astype({"married": float}), folder / f"women.{suffix}"
    if suffix in ("dta", "sav"):
        coded = women.assign(place=women.place.map({text: code for code, text in labels.items()}))
        getattr(pyreadstat, f"write_{suffix}")(
            coded, str(path), variable_value_labels={"place": labels}
        )
    else:
        getattr(women, "to_" + suffix.replace("xlsx", "excel"))(path, index=False)
    got, expected = read_histories(path, frames[1]), read_histories(*frames)
    assert list(got.women.place) == list(expected.women.place)
    pd.testing.assert_frame_equal(
        got.women.drop(columns="place"), expected.women.drop(columns="place")
    )


def test_a_quarter_gets_a_month_within_it():
    women = pd.DataFrame({"id": range(60), "born": "1990q2", "interview": "2020m1", "date": None})
    assert set(read_histories(women).women.born) == {1084, 1085, 1086}


@pytest.mark.parametrize(
    ("born", "interview", "cure"),
    [
        (9000, 21_000, "date_format='stata_days'"),
        (1985.03, 2020.11, "date_format='%Y.%m'"),
        ("01/02/03", "15/02/23", "date_format='%d/%m/%y'"),
        ("1985x3", "2020-01", "such as '1985x3'"),
    ],
)
def test_an_ambiguous_or_unreadable_date_is_shown_with_its_cure(born, interview, cure):
    with pytest.raises(DataError, match=cure):
        read_histories(
            pd.DataFrame({"id": [1], "born": [born], "interview": [interview], "date": [None]})
        )


@pytest.mark.parametrize(("shift", "words"), [(-721, "stata_months"), (250, "in the future")])
def test_unlikely_interviews_are_warned_of(survey, shift, words):
    with pytest.warns(pplife.PplifeWarning, match=words):
        read_histories(*redated([survey.women, survey.births], lambda cmc: cmc + shift))


def test_calendars_in_every_reader(survey):
    wm, bh = as_mics(survey)
    wm[["WDOB", "WDOI", "WDOM"]] += 681
    h = pplife.read_mics(wm, bh.assign(BH4C=bh.BH4C + 681))
    assert h.women.interview.max() == survey.women.interview.max()
    assert "Nepali calendar" in str(h)
    ir = as_dhs(survey)
    assert "no v000" in str(pplife.read_dhs(ir))
    dates = ["v008", "v011", "v509", *ir.filter(like="b3_")]
    ethiopia = ir.assign(v000="ET7", **{name: ir[name] - 92 for name in dates})
    h = read_histories(ethiopia, id="caseid", born="v011", interview="v008", birth_date="b3_*")
    pd.testing.assert_frame_equal(h.births, survey.births)


def test_the_labelled_model_survey(data):
    path = data / "dhs_model_labelled.dta"
    h = pplife.read_dhs(path)
    rates = pplife.direct_rates(h, window=pplife.YearsBefore(0, 3))
    assert one(rates).estimate == pytest.approx(4.718102, abs=1e-6)
    assert (h.women.v133[h.women.v106 == "no education"].dropna() == 0).all()
    assert h.women.v133.max() == 19
    as_text = pplife.read_dhs(
        pd.read_stata(
            path,
            columns=[
                c
                for c in pd.read_stata(path, convert_categoricals=False)
                if c[0] != "b" or c[:2] == "b3"
            ],
        )
    )
    pd.testing.assert_frame_equal(as_text.women, h.women, check_categorical=False)


@pytest.mark.parametrize("mark", [".", ".a", "#NULL!"])
def test_marks_for_missing_values_are_no_levels(survey, mark):
    women = survey.women.astype({"education": object}).assign(
        years=lambda w: (w.id % 12).astype(object)
    )
    women.loc[:9, ["education", "years"]] = mark
    h = read_histories(women, survey.births)
    assert h.women[["education", "years"]].isna().sum().tolist() == [10, 10]
    assert h.women.years.dtype == float
    assert repr(mark) in str(h)


def test_special_codes_are_missing_or_pointed_out(survey):
    years = np.where(survey.women.id % 100, survey.women.id % 12, 98)
    assert pplife.read_dhs(as_dhs(survey).assign(v133=years)).women.v133.isna().sum() == 30
    h = survey.assign(years=years)
    assert "Values 98" in str(h.check())
    with pytest.warns(pplife.PplifeWarning, match="'years' has the value 98"):
        pplife.fit(h, "years")


def test_a_row_of_totals_and_a_stray_byte(survey, tmp_path):
    path = tmp_path / "women.csv"
    text = survey.women.assign(town="Ségou").to_csv(index=False).encode()
    path.write_bytes(text.replace(b"rural", b"rur\xe1l", 1) + b"Total,,,,3000\n")
    h = read_histories(path, survey.births)
    assert len(h) == len(survey)
    assert list(h.women.town.cat.categories) == ["Ségou"]
    assert "row of totals" in str(h)
    assert "stray" in str(h)


@pytest.mark.parametrize("version", [12, 13, 15])
def test_utf8_stays_utf8_in_a_stata_file_of_any_age(survey, tmp_path, version):
    path, labels = tmp_path / "women.dta", {"town": {1: "SQQgou", 2: "BogotQ"}}
    women = survey.women[["id", "born", "interview"]].assign(town=lambda w: w.id % 2 + 1)
    pyreadstat.write_dta(
        women.astype("int32"), str(path), version=version, variable_value_labels=labels
    )
    path.write_bytes(
        path.read_bytes().replace(b"SQQgou", "Ségou".encode()).replace(b"BogotQ", b"Bogot\xe1")
    )
    assert list(read_histories(path, survey.births).women.town.cat.categories) == [
        "Ségou",
        "Bogotá",
    ]
