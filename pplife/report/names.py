"""What measures, keys and controls are called in tables and plots."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from pplife.exposure.groups import SMOOTHED
from pplife.measures import MEASURES
from pplife.notes.language import language, say
from pplife.notes.phrases import Audience, Year
from pplife.transitions import FULL_AGE, parity_of

PIT = "pit"  # the variant of the measures in a table by parity and duration alone
MIXED = "mixed"  # that of results by different methods, side by side
MONTHS_IN_SHORT = [
    "Jan",
    "Feb",
    "Mar",
    "Apr",
    "May",
    "Jun",
    "Jul",
    "Aug",
    "Sep",
    "Oct",
    "Nov",
    "Dec",
]
KEYS_IN_WORDS = ["all", "under 18", "sons", "B-M", "M-1", *MONTHS_IN_SHORT]
SHORT_NAMES = {
    "ppr": "PPR",
    "asfr": "rate",
    "parity": "share",
    "tmfr": "marital TFR",
    "mac": "mean age",
    "median_age_at_birth": "median age",
    "mean_age_at_marriage": "mean age at marriage",
    "median_age_at_marriage": "median age at marriage",
    "mean_interval": "mean interval",
    "median_interval": "median interval",
}


def control_name(control: str, others: Collection[str] = ()) -> str:
    """`others` are the controls that stand beside it."""
    if SMOOTHED in (control, *others):
        return say("direct") if control == "none" else say("smoothed")
    return say("uncontrolled") if control == "none" else say("controlled")


def joined(*names: str) -> str:
    return ("، " if language().right_to_left else ", ").join(filter(None, names))


def with_and(names: Sequence[str]) -> str:
    if len(names) < 2:
        return "".join(names)
    return say("{others} and {last}", others=joined(*names[:-1]), last=names[-1])


def key_text(measure: str, key: str) -> str:
    """A key as readers see it. The states of a life course are the user's own words."""
    keyed_by = MEASURES[measure].keyed_by
    if keyed_by == "year":
        return Year(int(key)).worded(Audience(language=language()))
    if keyed_by in ("state", "part"):
        return key
    if key in KEYS_IN_WORDS:
        return say(key)
    state, _, value = key.rpartition("=")
    return (
        f"{say(state)}={language().digits(value)}"
        if state in KEYS_IN_WORDS
        else language().digits(key)
    )


def title_of(
    measure: str, ages: Mapping[str, tuple[int, int]], variant: str = "", instead: str = ""
) -> str:
    """The measure's name, or a title `instead`, and its ages if all windows share them."""
    described = MEASURES[measure]
    title = instead or say(described.variants.get(variant, described.title))
    if len(spans := set(ages.values())) != 1 or described.first_age is None:
        return title
    start, stop = spans.pop()
    if stop < FULL_AGE and variant == PIT:  # only its first transition stops at that age
        return say("{title}, from the probabilities of women under {age}", title=title, age=stop)
    if stop < FULL_AGE and described.cumulative:
        return say("{title}, cumulative to age {age}", title=title, age=stop)
    return joined(
        title, say("ages {first}-{last}", first=max(start, described.first_age), last=stop - 1)
    )


def axis_name(frame: pd.DataFrame, spread: str = "interval") -> str:
    """The unit of the frame's measure, and what the bars or the band around it show."""
    unit = capitalized(say(MEASURES[frame.measure.iloc[0]].unit))
    if "per_1000" in frame and frame.per_1000.any():
        unit = say("Births per 1,000 women")
    if frame.lower.isna().all():
        return unit
    return (
        say("{unit}, with 95% band", unit=unit)
        if spread == "band"
        else say("{unit}, with 95% interval", unit=unit)
    )


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def key_name(measure: str, key: str) -> str:
    """What to add to a title."""
    return "" if key == "all" else f": {say(MEASURES[measure].keyed_by)} {key_text(measure, key)}"


def column_name(measure: str) -> str:
    """Its heading in a table of several measures."""
    name = MEASURES[measure].heading or SHORT_NAMES.get(measure)
    title = say(MEASURES[measure].title)
    return say(name) if name else title[0].lower() + title[1:]


def transitions_explained(keys: Sequence[str]) -> list[str]:
    """Only those among these that need it."""
    texts = []
    if "B-M" in keys:
        texts.append(
            say("B-M runs from birth to marriage, and M-1 from marriage to a first birth.")
        )
    if "0-1" in keys:
        texts.append(
            say(
                "0-1 is the share who have a first child, 1-2 that of the mothers who have a "
                "second, and so on."
            )
        )
    for key in [key for key in keys if key.endswith("+")][:1]:
        texts.append(
            say(
                "{parity}+ stands for the next birth of all women with {parity} or more children.",
                parity=parity_of(key),
            )
        )
    return texts


def terms_for(frame: pd.DataFrame) -> list[str]:
    """A short key to the terms that these rows use."""
    used = set(frame.measure)
    terms = [
        say(row.explanation) for name, row in MEASURES.items() if name in used and row.explanation
    ]
    terms += transitions_explained(list(frame.key[frame.measure == "ppr"].unique()))
    if (frame.control == SMOOTHED).any():
        terms.append(
            say(
                "Direct: from that area's women alone. Smoothed: drawn towards the figures of "
                "related "
                "areas, the more so where the area has few women. A truly unusual area is drawn "
                "too."
            )
        )
    elif frame.control.nunique() > 1:
        terms.append(
            say(
                "Uncontrolled: the women of that level as they are. Controlled: with the other "
                "covariates made alike for all levels. A controlled gap is not a causal effect."
            )
        )
    if frame.se.notna().any():
        terms.append(
            say(
                "Standard error: the margin due to sampling. The true value lies within about "
                "two of "
                "them in 19 surveys out of 20."
            )
        )
    return terms
