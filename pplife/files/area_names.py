"""Matching the names in another file to those of the areas in the data."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import pandas as pd

from pplife.errors import DataError
from pplife.files.opening import read_table
from pplife.labels.spelling import bare, plain
from pplife.notes.phrases import MERGE, Call, Option, Phrase, listing

Names = Mapping[Any, Any] | None  # an area's name in the data, and its name in the other file
BY_HAND = Phrase(
    "Map them by hand, with {}.",
    Call("names={'name in the data': 'name in the file'}", "--name 'IN THE DATA=IN THE FILE'"),
)


def names_from(source: Any) -> Names:
    """From a mapping, or from a table whose two columns are the areas' codes and their names."""
    if source is None or isinstance(source, Mapping):
        return source
    if isinstance(source, pd.Series):
        return source.to_dict()
    table = read_table(source).frame.dropna()
    if table.shape[1] != 2:
        raise DataError(
            Phrase("The table in {} has the columns {}.", Option("names"), listing(table)),
            "Give it two: each area as the data have it, and as the borders do.",
        )
    return dict(table.map(plain).to_numpy())


def with_names(areas: Iterable[str], names: Names) -> dict[str, str]:
    """For the areas that the data know only by a number: their names."""
    pairs = [
        (plain(one), plain(other))
        for pair in (names or {}).items()
        for one, other in (pair, pair[::-1])
    ]
    by_code = {
        key_of(code): name for code, name in pairs if code.isdecimal() and not name.isdecimal()
    }
    return {area: by_code[key_of(area)] for area in areas if key_of(area) in by_code}


def key_of(name: object) -> str:
    """Without case, accents and punctuation; and the code 007 is the code 7."""
    text = bare(plain(name))
    return text.lstrip("0") or text if text.isdecimal() else text


def spelled_as(areas: Collection[str], others: Iterable[object], names: Names) -> dict[str, str]:
    """For each of the other file's names: the area that it means, or else itself."""

    by_key: dict[str, list[str]] = {}
    for area in areas:
        by_key.setdefault(key_of(area), []).append(area)
    own_keys = set(by_key)
    for area in areas:  # "1 - Alder" may also be "Alder"
        if (name := re.sub(r"^\d+ (?=\D)", "", key_of(area))) not in own_keys:
            by_key.setdefault(name, []).append(area)
    for one, other in (names or {}).items():
        area, alias = (one, other) if key_of(one) in by_key else (other, one)
        if key_of(area) not in by_key:
            raise DataError(
                Phrase(
                    "In {}, neither {!r} nor {!r} is an area in the data.",
                    Option("names"),
                    one,
                    other,
                ),
                f"Use one of {listing(areas, 10)}.",
            )
        meant = [plain(area)] if plain(area) in areas else by_key[key_of(area)]
        taken = by_key.get(key_of(alias), meant)
        if taken != meant and not any(key_of(taken[0]) == key_of(name) for name in names or {}):
            raise DataError(
                f"The areas {meant[0]!r} and {taken[0]!r} cannot share the name or the shape of "
                f"{alias!r}.",
                Phrase("If one was split from the other, merge them with {}.", MERGE),
            )
        by_key[key_of(alias)] = meant
    spelled = {}
    for other in dict.fromkeys(map(plain, others)):
        matches = [other] if other in areas else by_key.get(key_of(other), [other])
        if len(matches) > 1:
            raise DataError(f"{other!r} could mean any of the areas {listing(matches)}.", BY_HAND)
        spelled[other] = matches[0]
    return spelled


def with_candidates(
    unmatched: Iterable[str], spare: Collection[str], cutoff: float = 0
) -> dict[str, list[str]]:
    """The spare names that come nearest to each unmatched one."""
    by_key = {key_of(name): name for name in spare}
    return {
        area: [by_key[key] for key in difflib.get_close_matches(key_of(area), by_key, 2, cutoff)]
        for area in unmatched
    }


def no_match(candidates: Mapping[str, list[str]], where: str) -> DataError:
    named = (
        f"{area!r} (nearest: {listing(map(repr, near))})" if near else repr(area)
        for area, near in candidates.items()
    )
    return DataError(f"These areas have no match in {where}: {listing(named, 30)}.", BY_HAND)
