"""What measures, keys and controls are called in tables and plots."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import pandas as pd

from pplife.exposure.groups import SMOOTHED
from pplife.measures import MEASURES
from pplife.transitions import FULL_AGE

PIT = "pit"  # the variant of the measures in a table by parity and duration alone
MIXED = "mixed"  # that of results by different methods, side by side
_SHORT_NAMES = {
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
        return "direct" if control == "none" else SMOOTHED
    return "uncontrolled" if control == "none" else "controlled"


def title_of(
    measure: str, ages: Mapping[str, tuple[int, int]], variant: str = "", instead: str = ""
) -> str:
    """The measure's name, or a title `instead`, and its ages if all windows share them."""
    described = MEASURES[measure]
    title = instead or described.variants.get(variant, described.title)
    if len(spans := set(ages.values())) != 1 or described.first_age is None:
        return title
    start, stop = spans.pop()
    if stop < FULL_AGE and variant == PIT:  # only its first transition stops at that age
        return f"{title}, from the probabilities of women under {stop}"
    if stop < FULL_AGE and described.cumulative:
        return f"{title}, cumulative to age {stop}"
    return f"{title}, ages {max(start, described.first_age)}-{stop - 1}"


def axis_name(frame: pd.DataFrame, spread: str = "interval") -> str:
    """The unit of the frame's measure, and what the bars or the band around it show."""
    unit = MEASURES[frame.measure.iloc[0]].unit.capitalize()
    if "per_1000" in frame and frame.per_1000.any():
        unit = "Births per 1,000 women"
    return f"{unit}, with 95% {spread}" if frame.lower.notna().any() else unit


def key_name(measure: str, key: str) -> str:
    """What to add to a title."""
    return "" if key == "all" else f": {MEASURES[measure].keyed_by} {key}"


def column_name(measure: str) -> str:
    """Its heading in a table of several measures."""
    title = MEASURES[measure].title
    return MEASURES[measure].heading or _SHORT_NAMES.get(measure, title[0].lower() + title[1:])


def terms_for(frame: pd.DataFrame) -> list[str]:
    """A short key to the terms that these rows use."""
    used = set(frame.measure)
    terms = [row.explanation for name, row in MEASURES.items() if name in used and row.explanation]
    if (frame.control == SMOOTHED).any():
        terms.append(
            "Direct: from that area's women alone. Smoothed: drawn towards the figures of related "
            "areas, the more so where the area has few women. A truly unusual area is drawn too."
        )
    elif frame.control.nunique() > 1:
        terms.append(
            "Uncontrolled: the women of that level as they are. Controlled: with the other "
            "covariates made alike for all levels. A controlled gap is not a causal effect."
        )
    if frame.se.notna().any():
        terms.append(
            "Standard error: the margin due to sampling. The true value lies within about two of "
            "them in 19 surveys out of 20."
        )
    return terms
