"""What a chapter says in words. A gap is claimed if it is clear beyond the doubt on its figures."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from functools import reduce
from itertools import takewhile
from typing import Any

import pandas as pd

from pplife.analyses.chapter.contents import Contents, quoted
from pplife.inference.intervals import LEVEL
from pplife.notes.language import language, marked, number, say
from pplife.notes.note_type import WARNING
from pplife.report.names import key_text
from pplife.results.estimate import Estimate, estimates_in
from pplife.transitions import FIRST_AGE, FULL_AGE

_SIGNIFICANCE = 1 - LEVEL
# Where a figure needs care, a gap must be this significant and this large a share of it.
_BEYOND_DOUBT, _WIDE = 0.001, 0.1
_CLOSE = 0.05  # children per woman
_BY_PERIOD = (
    marked(
        "Fertility up to age {age} fell from {earlier:.2f} children per woman in {first} to "
        "{later:.2f} in {last}."
    ),
    marked(
        "Fertility up to age {age} rose from {earlier:.2f} children per woman in {first} to "
        "{later:.2f} in {last}."
    ),
    marked(
        "Fertility up to age {age} was {earlier:.2f} children per woman in {first} and "
        "{later:.2f} in {last}."
    ),
)
_BY_YEAR = (
    marked(
        "The modelled life-table TFR up to age {age} fell from {earlier:.2f} in {first} to "
        "{later:.2f} in {last}."
    ),
    marked(
        "The modelled life-table TFR up to age {age} rose from {earlier:.2f} in {first} to "
        "{later:.2f} in {last}."
    ),
    marked(
        "The modelled life-table TFR up to age {age} was {earlier:.2f} in {first} and "
        "{later:.2f} in {last}."
    ),
)


def coverage(contents: Contents) -> list[str]:
    """Which women the chapter is about, and what to beware of in their data."""
    data, rates = contents.data, contents.views["rates"]
    ages = language().digits(f"{data.age_span[0]}-{data.age_span[-1]}")
    texts = [say("This chapter covers women aged {ages}.", ages=ages)]
    chosen = [
        item for item in rates.notes if item.code in ("subset", "condition", "missing-covariate")
    ]
    texts += rates.display.for_readers(chosen)
    if any(item.code == "subset" for item in chosen):
        texts.append(say("A total in its tables is that of these women alone."))
    if data.ever_married:
        texts.append(
            say("Only women who have ever married were interviewed, and they stand for all women.")
        )
    if data.about.from_census:
        texts.append(
            say(
                "The census has no birth histories. They were rebuilt from the children who live "
                "with their mothers, and the other dates of birth were imputed."
            )
        )
    if warned := rates.display.for_readers(item for item in data.notes if item.weight == WARNING):
        return [
            " ".join(texts),
            " ".join([say("A warning about the data bears on every figure."), *warned]),
        ]
    return [" ".join(texts)]


def level(contents: Contents) -> list[str]:
    tfr = contents.table_rows("rates", "tfr").iloc[0]
    texts = [
        say(
            "The conventional total fertility rate (TFR) is the number of children that a woman "
            "would have if she lived through a period's rates at each age."
        ),
        say(
            "In {period}, the conventional TFR was {estimate} children per woman.",
            period=contents.period("rates"),
            **quoted(tfr),
        ),
    ]
    return [" ".join(texts + _qualified(contents, "rates", tfr))]


def _qualified(contents: Contents, part: str, row: Any) -> list[str]:
    texts = []
    if row.upper > row.lower:
        texts.append(say("Its 95% interval runs from {lower} to {upper}.", **quoted(row)))
    if (age := min(contents.results[part].max_age.values())) < FULL_AGE:
        texts.append(say("It counts births up to age {age}.", age=age))
    if contents.in_doubt(part, contents.rows(part, "tfr").iloc[:1]):
        texts.append(say("This figure needs care, for the reasons given in the notes."))
    return texts


def rates_by_age(contents: Contents) -> list[str]:
    rates = contents.table_rows("rates", "asfr", None)
    peak = rates.loc[rates.estimate.idxmax()]
    texts = [
        say(
            "The estimated rate peaks at ages {ages}, with {estimate} births a year per 1,000 "
            "women.",
            ages=key_text("asfr", peak.key),
            **quoted(peak),
        )
    ]
    if (gfr := contents.figure("indicators", "gfr")) is not None:
        ages = language().digits(f"15-{min(contents.data.age_span[-1], 44)}")
        texts.append(
            say(
                "The general fertility rate, which is the births in a year per 1,000 women aged "
                "{ages}, is {estimate}.",
                ages=ages,
                **quoted(gfr),
            )
        )
    return [" ".join(texts)]


def families(contents: Contents) -> list[str]:
    born, living = (
        contents.figure("indicators", name, "40-49")
        for name in ("children_ever_born", "children_living")
    )
    if born is None:
        return []
    fields = {"ages": contents.aged_from(40), "born": number(born.estimate, 2)}
    if living is None:
        return [say("Women aged {ages} have had {born} children on average.", **fields)]
    return [
        say(
            "Women aged {ages} have had {born} children on average, of whom {living} are alive.",
            living=number(living.estimate, 2),
            **fields,
        )
    ]


def first_births(contents: Contents) -> list[str]:
    texts = []
    if (age := contents.figure("indicators", "median_age_at_first_birth")) is not None:
        texts.append(
            say(
                "Half of the women aged {ages} had become mothers by age {estimate}.",
                ages=contents.aged_from(25),
                **quoted(age),
            )
        )
    if (teen := contents.figure("indicators", "teenage_mothers")) is not None:
        texts.append(say("Of the women aged 15-19, {share:.0%} are mothers.", share=teen.estimate))
    return [" ".join(texts)] if texts else []


def intervals(contents: Contents) -> list[str]:
    if (median := contents.figure("indicators", "median_birth_interval")) is None:
        return []
    shares = contents.rows("indicators", "interval_distribution", None)
    short = shares.estimate[shares.key.isin(["under 18", "18-23"])].sum()
    return [
        say(
            "The median interval since the previous birth is {estimate} months, and {share:.0%} "
            "of the intervals are shorter than two years.",
            share=short,
            **quoted(median),
        )
    ]


def differences(contents: Contents, part: str, control: str = "none") -> list[str]:
    """For each covariate, its two extreme levels. The test allows for every pair of levels."""
    measure = (
        say("the conventional TFR") if part == "rates" else say("the controlled life-table TFR")
    )
    paragraphs = []
    for covariate in contents.covariates:
        rows = contents.rows(part, "tfr", covariate=covariate)
        rows = rows[rows.control == control]
        shown = contents.shown(part, rows)
        if len(rows) < 2 or len(shown := shown[~shown.withheld].sort_values("estimate")) < 2:
            continue
        low, high, pair = shown.iloc[0], shown.iloc[-1], rows.loc[shown.index[[-1, 0]]]
        one, other = estimates_in(contents.views[part].computed, pair.index)
        fields = {
            "covariate": _in_sentence(high.covariate),
            "measure": measure,
            "highest": high.level,
            "lowest": low.level,
        }
        fields |= {"high": number(one.value, 2), "low": number(other.value, 2)}
        is_clear, remarks = _judged(
            one, other, math.comb(len(shown), 2), contents.in_doubt(part, pair)
        )
        if is_clear:
            texts = [
                say(
                    "By {covariate}, {measure} is higher for “{highest}” ({high}) than for "
                    "“{lowest}” ({low}).",
                    **fields,
                )
            ]
            texts += [say("The other groups lie between these two.")] * (len(shown) > 2)
        else:
            texts = [
                say(
                    "By {covariate}, {measure} ranges from {low} for “{lowest}” to {high} for "
                    "“{highest}”.",
                    **fields,
                )
            ]
        paragraphs.append(" ".join(texts + remarks))
    return paragraphs


def _judged(one: Estimate, other: Estimate, pairs: int, doubted: bool) -> tuple[bool, list[str]]:
    """Whether their gap is clear, and what must be said beside it."""
    gap = one - other
    if math.isnan(p_value := gap.p_value * pairs):
        return False, [say("Without standard errors, the difference cannot be tested.")]
    if p_value >= _SIGNIFICANCE:
        return False, [say("A difference of this size could be due to chance.")]
    if not doubted:
        return True, []
    if p_value < _BEYOND_DOUBT and abs(gap.value) > _WIDE * max(one.value, other.value):
        return True, [
            say("The size of the difference needs care, for the reasons given in the notes.")
        ]
    return False, [
        say("These figures need care, and the difference is not clear beyond that doubt.")
    ]


def conventional_change(contents: Contents) -> list[str]:
    """From the third five-year period back, at the ages that it and the latest both see whole."""
    rates = contents.rows("periods", "asfr", None)
    if len(windows := rates.window.unique()[:3]) < 2:
        return []
    shown = contents.shown("periods", rates)
    whole = rates[~shown.withheld & (shown.marks == "")]
    keys = [set(whole.key[whole.window == window]) for window in windows[[0, -1]]]
    if len(ages := list(takewhile(lambda key: key in keys[0] & keys[1], rates.key.unique()))) < 3:
        return []
    sides = [whole[(whole.window == window) & whole.key.isin(ages)] for window in windows[[0, -1]]]
    later, earlier = (
        5 * reduce(operator.add, estimates_in(contents.views["periods"].computed, side.index))
        for side in sides
    )
    last, first = (contents.period("periods", window) for window in windows[[0, -1]])
    doubted, age = contents.in_doubt("periods", pd.concat(sides)), FIRST_AGE + 5 * len(ages)
    return [_moved(_BY_PERIOD, earlier, later, doubted, age=age, first=first, last=last)]


def yearly_change(contents: Contents) -> list[str]:
    """From the earliest year that needs no care to the last."""
    if len(rows := contents.rows("trend", "tfr")) < 2:
        return []
    sound = (i for i in range(len(rows) - 1) if not contents.in_doubt("trend", rows.iloc[[i]]))
    pair, view = rows.iloc[[next(sound, 0), -1]], contents.views["trend"]
    earlier, later = estimates_in(view.computed, pair.index)
    first, last = pair.window.map(view.display.windows)
    doubted, age = contents.in_doubt("trend", pair), min(contents.results["trend"].max_age.values())
    return [_moved(_BY_YEAR, earlier, later, doubted, age=age, first=first, last=last)]


def _moved(
    sentences: Sequence[str], earlier: Estimate, later: Estimate, doubted: bool, **fields: Any
) -> str:
    """`sentences` say that the figure fell, that it rose, and only what it was."""
    is_clear, remarks = _judged(later, earlier, 1, doubted)
    sentence = sentences[int(later.value > earlier.value) if is_clear else 2]
    return " ".join([say(sentence, earlier=earlier.value, later=later.value, **fields), *remarks])


def life_table_level(contents: Contents) -> list[str]:
    if (tfr := contents.figure("life_tables", "tfr")) is None:
        return []
    text = say(
        "In {period}, the life-table TFR was {estimate} children per woman.",
        period=contents.period("life_tables"),
        **quoted(tfr),
    )
    return [" ".join([text, *_qualified(contents, "life_tables", tfr)])]


def progression(contents: Contents) -> list[str]:
    second, third = (contents.figure("life_tables", "ppr", key) for key in ("1-2", "2-3"))
    if second is None or third is None:
        return []
    return [
        say(
            "At the probabilities of {period}, {second:.0%} of the women with one child go on to "
            "a second, and {third:.0%} of those with two go on to a third.",
            period=contents.period("life_tables"),
            second=second.estimate,
            third=third.estimate,
        )
    ]


def two_tfrs(contents: Contents) -> list[str]:
    """Why the conventional and the life-table TFR differ in these data."""
    if (table := contents.figure("life_tables", "tfr")) is None:
        return []
    limit = min(contents.results["life_tables"].max_age.values())
    label, conventional = contents.rows("life_tables", "tfr").window.iloc[0], None
    for part in "rates", "periods":
        rows = contents.rows(part, "tfr")
        if (
            len(rows := rows[rows.window == label])
            and contents.results[part].max_age[label] == limit
        ):
            conventional = rows.estimate.iloc[0]
    if conventional is None:
        return []
    texts = [say("For the same period, the conventional TFR is {tfr:.2f}.", tfr=conventional)]
    if abs(gap := conventional - table.estimate) < _CLOSE:
        return [" ".join([*texts, say("The two measures agree closely.")])]
    texts.append(
        say(
            "The gap of {gap:.2f} comes from the method. Conventional rates take the women of "
            "each age with the children that they really have, from earlier years too. The life "
            "table gives them only the children that this period's probabilities would.",
            gap=abs(gap),
        )
    )
    born = contents.figure("indicators", "children_ever_born", "40-49")
    if born is not None and gap > 0 and born.estimate > table.estimate:
        texts.append(
            say(
                "The conventional TFR still carries the larger families of the past, whose "
                "mothers go on having children."
            )
        )
    return [" ".join(texts)]


def _in_sentence(label: str) -> str:
    """A label that is written as a sentence loses its capital."""
    return label.lower() if " " in label and label == label.capitalize() else label
