"""What a chapter says in words. A difference is claimed only if it is significant and unwarned."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from pplife.analyses.chapter.contents import Contents
from pplife.inference.intervals import LEVEL
from pplife.notes.note_type import WARNING
from pplife.transitions import FULL_AGE

_SIGNIFICANCE = 1 - LEVEL
_CLOSE = 0.05  # children per woman


def level(contents: Contents) -> list[str]:
    tfr = contents.table_rows("rates", "tfr").iloc[0]
    text = (
        f"In {contents.period('rates')}, the conventional total fertility rate (TFR)"
        f"{_to_age(contents, 'rates')} was {_quoted(contents, tfr)}."
    )
    return [text + _care(contents, "rates")]


def rates_by_age(contents: Contents) -> list[str]:
    rates = contents.table_rows("rates", "asfr", None)
    peak = rates.loc[rates.estimate.idxmax()]
    text = (
        "The conventional TFR is the number of children that a woman would have if she lived "
        "through the period's rates at each age. The estimated rate peaks at ages "
        f"{peak.key}, with {contents.number(peak.estimate, 0)} births a year per 1,000 women."
    )
    if (gfr := contents.figure("indicators", "gfr")) is not None:
        rate = contents.number(gfr.estimate, 0)
        text += f" The general fertility rate is {rate} births per 1,000 women aged 15-44."
    return [text]


def data_warnings(contents: Contents) -> list[str]:
    rates = contents.views["rates"]
    notes = rates.context.data.notes if rates.context.data else ()
    texts = rates.display.for_readers(item for item in notes if item.weight == WARNING)
    return [" ".join(["A warning about the data bears on every figure.", *texts])] if texts else []


def families(contents: Contents) -> list[str]:
    born, living = (
        contents.figure("indicators", name, "40-49")
        for name in ("children_ever_born", "children_living")
    )
    if born is None:
        return []
    alive = "" if living is None else f", of whom {contents.number(living.estimate)} are alive"
    return [
        f"Women aged {contents.aged_from(40)} have had {contents.number(born.estimate)} children "
        f"on average{alive}."
    ]


def first_births(contents: Contents) -> list[str]:
    texts = []
    if (age := contents.figure("indicators", "median_age_at_first_birth")) is not None:
        texts.append(
            f"Half of the women aged {contents.aged_from(25)} had become mothers by age "
            f"{contents.number(age.estimate, 1)}."
        )
    if (teen := contents.figure("indicators", "teenage_mothers")) is not None:
        texts.append(
            f"Of the women aged 15-19, {contents.number(100 * teen.estimate, 0)}% are mothers."
        )
    return [" ".join(texts)] if texts else []


def intervals(contents: Contents) -> list[str]:
    median = contents.figure("indicators", "median_birth_interval")
    if median is None:
        return []
    shares = contents.rows("indicators", "interval_distribution", None)
    short = shares.estimate[shares.key.isin(["under 18", "18-23"])].sum()
    return [
        f"The median interval since the previous birth is {contents.number(median.estimate, 1)} "
        f"months, and {contents.number(100 * short, 0)}% of the intervals are shorter than two "
        f"years."
    ]


def differences(contents: Contents, part: str, control: str = "none") -> list[str]:
    """For each covariate, its two extreme levels. The test allows for every pair of levels."""
    measure = "the conventional TFR" if part == "rates" else "the life-table TFR"
    measure += "" if control == "none" else ", with the other covariates made alike,"
    texts = []
    for covariate in contents.covariates:
        rows = contents.rows(part, "tfr", covariate=covariate)
        rows = rows[rows.control == control]
        shown = contents.shown(part, rows)
        if len(rows) < 2 or len(shown := shown[~shown.withheld].sort_values("estimate")) < 2:
            continue
        sound = shown[~shown.thin & (shown.marks == "")]
        among = ", among the groups with enough data" if 2 <= len(sound) < len(rows) else ""
        shown = sound if among else shown
        low, high, pair = shown.iloc[0], shown.iloc[-1], rows.loc[shown.index[[-1, 0]]]
        values = [contents.number(row.estimate) for row in (high, low)]
        p_value = _p_value(contents, part, covariate, pair) * math.comb(len(shown), 2)
        doubted = contents.in_doubt(part, pair)
        text = f"By {_in_sentence(high.covariate)}{among}, {measure} "
        if p_value < _SIGNIFICANCE and not doubted:
            text += (
                f"is higher for “{high.level}” ({values[0]}) than for “{low.level}” ({values[1]})."
            )
            text += " These are the two ends of the range." * (len(shown) > 2)
        else:
            text += f"ranges from {values[1]} for “{low.level}” to {values[0]} for “{high.level}”. "
            text += _reservation(p_value, doubted, "difference")
        texts.append(text)
    return texts


def change(contents: Contents) -> list[str]:
    """From the earliest year that needs no care to the last."""
    rows = contents.rows("trend", "tfr")
    if len(rows) < 2:
        return []
    sound = [i for i in range(len(rows) - 1) if not contents.in_doubt("trend", rows.iloc[[i]])]
    pair = rows.iloc[[-1, sound[0] if sound else 0]]
    (last, first), (later, earlier) = pair.window, map(contents.number, pair.estimate)
    p_value, doubted = _p_value(contents, "trend", "window", pair), contents.in_doubt("trend", pair)
    measure = f"The life-table TFR{_to_age(contents, 'trend')}"
    if p_value < _SIGNIFICANCE and not doubted:
        verb = "rose" if pair.estimate.iloc[0] > pair.estimate.iloc[1] else "fell"
        return [f"{measure} {verb} from {earlier} in {first} to {later} in {last}."]
    return [
        f"{measure} is estimated at {earlier} for {first} and {later} for {last}. "
        + _reservation(p_value, doubted, "change")
    ]


def progression(contents: Contents) -> list[str]:
    tfr = contents.figure("life_tables", "tfr")
    if tfr is None:
        return []
    text = (
        f"In {contents.period('life_tables')}, the life-table TFR"
        f"{_to_age(contents, 'life_tables')} was {_quoted(contents, tfr)}."
        f"{_care(contents, 'life_tables')}"
    )
    shares = [contents.figure("life_tables", "ppr", key) for key in ("1-2", "2-3")]
    if all(share is not None for share in shares):
        second, third = (contents.number(100 * share.estimate, 0) for share in shares)
        text += (
            f" At that period's probabilities, {second}% of the women with one child go on to a "
            f"second, and {third}% of those with two go on to a third."
        )
    return [text]


def two_tfrs(contents: Contents) -> list[str]:
    """Why the conventional and the life-table TFR differ in these data."""
    table = contents.figure("life_tables", "tfr")
    if table is None:
        return []
    conventional = contents.table_rows("rates", "tfr").iloc[0]
    text = (
        f"The conventional TFR is {contents.number(conventional.estimate)} and the life-table TFR "
        f"is {contents.number(table.estimate)}. The first adds up the rates by age, and the second "
        "follows a woman from one birth to the next."
    )
    if conventional.window != table.window:
        text += " They also cover different periods."
        conventional = contents.figure("periods", "tfr")
        if conventional is None:
            return [text]
        text += (
            f" Over the life table's period, the conventional TFR is "
            f"{contents.number(conventional.estimate)}."
        )
    if abs(gap := conventional.estimate - table.estimate) < _CLOSE:
        return [text + " For the same period, the two measures agree closely."]
    text += (
        f" The gap of {contents.number(abs(gap))} for the same period comes from the method. "
        "Conventional rates take the women of each age with the children that they really have, "
        "from earlier years too. The life table gives them only the children that this period's "
        "probabilities would."
    )
    if (born := contents.figure("indicators", "children_ever_born", "40-49")) is not None:
        text += (
            f" Here women aged {contents.aged_from(40)} have had {contents.number(born.estimate)} "
            f"children, against the life table's {contents.number(table.estimate)}."
        )
        if gap > 0 and born.estimate > table.estimate:
            text += (
                " The conventional TFR still carries those larger families, whose mothers go on "
                "having children."
            )
    return [text]


def _p_value(contents: Contents, part: str, covariate: str, pair: pd.DataFrame) -> float:
    tests = contents.results[part].contrast(
        covariate, *pair["window" if covariate == "window" else "level"]
    )
    row = (tests.contrast == "difference") & (tests.control == pair.control.iloc[0])
    return float(tests.p_value[row].iloc[0])


def _reservation(p_value: float, doubted: bool, what: str) -> str:
    if doubted:
        return (
            f"These figures need care, as the table's notes say, so they do not establish a {what}."
        )
    if math.isnan(p_value):
        return f"Without standard errors, the {what} cannot be tested."
    return f"A {what} of this size could be due to chance."


def _care(contents: Contents, part: str) -> str:
    doubted = contents.in_doubt(part, contents.rows(part, "tfr").iloc[:1])
    return " This figure needs care, for the reasons given in the notes." * doubted


def _in_sentence(label: str) -> str:
    """A label that is written as a sentence loses its capital."""
    return label.lower() if " " in label and label == label.capitalize() else label


def _quoted(contents: Contents, row: Any) -> str:
    text = f"{contents.number(row.estimate)} children per woman"
    if row.upper > row.lower:
        text += f" (95% interval {contents.number(row.lower)} to {contents.number(row.upper)})"
    return text


def _to_age(contents: Contents, part: str) -> str:
    age = min(contents.results[part].max_age.values())
    return f" up to age {age}" if age < FULL_AGE else ""
