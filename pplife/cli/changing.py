"""The flags for covariates that change, and for scenarios of their moves."""

from __future__ import annotations

import re
from argparse import Namespace
from typing import Any

import pplife
from pplife.cli.selecting import named
from pplife.errors import DataError

_OF_READING = (
    "id",
    "calendar",
    "dayfirst",
    "date_format",
    "no_event",
    "impossible",
    "encoding",
    "seed",
)
_OF_CHANGES = ("changes", "change_date", "change_end", "to", "between", "lag")


def with_changes(histories: Any, args: Namespace, **fixed: Any) -> Any:
    given = {
        name: value
        for name in (*_OF_READING, *_OF_CHANGES)
        if (value := vars(args).get(name)) is not None
    }
    if not args.initial:
        if set(given) & set(_OF_CHANGES):
            raise DataError(
                "Changes need each covariate's first value.", "Add --initial NAME=VALUE."
            )
        return histories
    if vars(args).get("pool") or not isinstance(histories, pplife.BirthHistories):
        raise DataError("Changes need one file of women, with no --pool and no parts.")
    for flag, name in (("change_date", "date"), ("change_end", "end")):
        if columns := given.pop(flag, None):
            date = columns[0] if len(columns) == 1 else tuple(columns)
            given[name] = pplife.Age(columns[0]) if args.change_age else date
    initial = named(args.initial, "--initial", "'marital=never married'")
    return histories.with_changes(initial=initial, **given | fixed)


def life_course_options(args: Namespace) -> dict[str, Any]:
    if not args.initial:
        raise DataError(
            "The life course needs a covariate that changes.",
            "Add --changes FILE --initial NAME=VALUE.",
        )
    moves = {(source, target): _how(text) for source, target, text in args.move}
    return {"state": args.state or args.initial[0].partition("=")[0], "moves": moves or None}


def _how(text: str) -> object:
    if years := re.fullmatch(r"(\d{4})-(\d{4})", text):
        return pplife.Period(*map(int, years.groups()))
    if "=" in text:
        return named([text], "--move", "")
    return float(text) if re.fullmatch(r"\d*\.?\d+", text) else text
