"""The user's choice of standard errors, and the measures of studies with those errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import starmap
from numbers import Integral
from typing import Literal

import numpy as np

from pplife.arrays import Array, offsets
from pplife.errors import DataError, require_one_of
from pplife.inference.linearization import Fillings, linearized, score_weights
from pplife.inference.prior import WithPrior
from pplife.inference.replicates import Bootstrap, Jackknife, Replicated, plan, refitted
from pplife.inference.survey import Survey
from pplife.inference.targets import Study, counts_of
from pplife.inference.uncertainty import NoErrors, Uncertainty, Withheld
from pplife.notes.record import Note
from pplife.parallel import with_progress
from pplife.wording import Option, Phrase

Method = Literal["linearized", "jackknife", "bootstrap"] | None


@dataclass(frozen=True)
class Errors:
    method: Method
    replicates: int | None
    seed: int

    def __post_init__(self) -> None:
        require_one_of("se", self.method, ["linearized", "jackknife", "bootstrap", None])
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise DataError(
                Phrase("{} must be a whole number, zero or more.", Option("seed", self.seed))
            )
        if self.replicates is not None:
            if self.method not in ("jackknife", "bootstrap"):
                raise DataError(
                    Phrase(
                        "{} goes with {} or {}.",
                        Option("replicates"),
                        Option("se", "bootstrap"),
                        Option("se", "jackknife"),
                    )
                )
            if not isinstance(self.replicates, Integral) or self.replicates < 2:
                raise DataError(
                    Phrase("{} must be 2 or more.", Option("replicates", self.replicates))
                )

    def plan(self, survey: Survey) -> Jackknife | Bootstrap:
        return plan(survey, str(self.method), self.replicates, self.seed)


def estimate(
    studies: Sequence[Study], errors: Errors, fillings: Fillings = None
) -> tuple[Array, Uncertainty, list[Note]]:
    """Every measure of every target, study after study; their uncertainty; and warnings."""
    counts = [
        list(with_progress(starmap(counts_of, study.tables), len(study.targets), "Life tables"))
        for study in studies
    ]
    tables = [
        (*table, own)
        for study, by_target in zip(studies, counts, strict=True)
        for table, own in zip(study.tables, by_target, strict=True)
    ]
    by_table = [target.values(own) for _, target, own in tables]
    values, first = np.concatenate(by_table), offsets(np.array(list(map(len, by_table))))
    if errors.method is None:
        return values, NoErrors(len(values)), []
    survey = Survey(studies[0].sample.population.design)
    unsure = [i for i, (_, target, _) in enumerate(tables) if target.unsure]
    uncertainty: Uncertainty
    if errors.method == "linearized":
        uncertainty, by_target = linearized(studies, counts, fillings, survey)
        weights, warnings = [by_target[i] for i in unsure], survey.warnings
    else:
        design = errors.plan(survey)
        uncertainty = replicated = Replicated(refitted(studies, design), values, design)
        weights = score_weights([tables[i] for i in unsure])
        warnings = survey.warnings + replicated.warnings
    parts = [(first[i], tables[i][:2], own) for i, own in zip(unsure, weights, strict=True)]
    childless = np.repeat([target.childless for _, target, _ in tables], np.diff(first))
    return values, Withheld(WithPrior(uncertainty, parts), childless), warnings
