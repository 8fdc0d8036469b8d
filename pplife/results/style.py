"""`Style`: the title, labels, order and decimals that a user has set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from pplife.errors import DataError, require_whole
from pplife.labels.spelling import require_name
from pplife.notes.language import ENGLISH, Language
from pplife.notes.phrases import TOTAL, Option, Phrase
from pplife.results.picking import known_name, narrowed

Labels = Mapping[str | tuple[str, object], str]


@dataclass(frozen=True)
class Style:
    """Each method checks its names against a result's `frame`, and adds to what is set."""

    title: str | None = None
    covariates: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[tuple[str, str], str] = field(default_factory=dict)
    order: Mapping[str, Sequence[str]] = field(default_factory=dict)
    decimals: Mapping[str, int] = field(default_factory=dict)  # by measure
    per_1000: bool = False  # for rates by age
    language: Language = ENGLISH

    def with_labels(self, labels: Labels, frame: pd.DataFrame, used: Sequence[str]) -> Style:
        covariates, levels = dict(self.covariates), dict(self.levels)
        for name, label in labels.items():
            if isinstance(name, tuple):
                levels[known_name(frame, "covariate", name[0]), _level(frame, *name)] = str(label)
            else:
                covariates[require_name(name, used, "these results")] = str(label)
        if any(name == TOTAL for name, _ in levels):
            raise DataError(
                "The total has no label.",
                Phrase("Leave it out of {}.", Option("labels")),
            )
        seen = set()
        for name, level in frame[["covariate", "level"]].drop_duplicates().to_numpy():
            label = levels.get((name, level), level)
            if (name, label) in seen:
                raise DataError(
                    f"Two levels of {name!r} would both read {label!r}.",
                    "Give each its own label.",
                )
            seen.add((name, label))
        return replace(self, covariates=covariates, levels=levels)

    def with_order(self, order: Mapping[str, Sequence[object]], frame: pd.DataFrame) -> Style:
        first = dict(self.order)
        for name, levels in order.items():
            levels = [levels] if isinstance(levels, str) else levels
            first[known_name(frame, "covariate", name)] = [_level(frame, name, x) for x in levels]
        return replace(self, order=first)

    def with_decimals(self, decimals: Mapping[str, int], frame: pd.DataFrame) -> Style:
        by_measure = dict(self.decimals)
        for measure, places in decimals.items():
            require_whole("decimals", places, 0, 10)
            by_measure[known_name(frame, "measure", measure)] = places
        return replace(self, decimals=by_measure)


def _level(frame: pd.DataFrame, covariate: object, level: object) -> str:
    return known_name(narrowed(frame, "covariate", covariate), "level", level)
