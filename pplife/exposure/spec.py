"""`Spec`: the choices that define the models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Literal

from pplife.errors import DataError, require_one_of, require_whole
from pplife.notes.phrases import Option, Phrase

Formula = str | Sequence[str] | None


@dataclass(frozen=True, kw_only=True)
class Spec:
    """How the transitions are defined and modelled.

    Parameters
    ----------
    method
        ``"pait"``: by age, parity and duration. ``"pit"``: by parity and duration, with 10-year
        intervals and a first transition to age 40. ``"empirical"``: the observed probabilities,
        with covariates as strata.
    marriage
        Whether the chain starts B-M, M-1 rather than 0-1. By default, if there are marriage dates
        and no covariate of the analysis changes during a life.
    open_parity
        The parity from which all births share one model. By default, where events get thin.
    max_duration
        Years after which a birth interval ends without a birth. By default there is no limit.
    max_first_age
        The exact age at which the first transition (B-M or 0-1) ends. By default there is none.
    interactions
        Whether to add all pairwise interactions of the covariates.
    penalty
        The ridge on covariate and age terms, with weights scaled to mean 1. 0 gives plain maximum
        likelihood, and leaves out the terms of `flexible` that cannot do without a penalty.
    formulas
        Formulas for single transitions, in place of the common one: ``{"B-M": "education"}``.
    flexible
        Whether an uncontrolled level is fitted to its own women, covariates have age patterns of
        their own, and thin ages and durations borrow from their neighbours. False gives the
        papers' equation, and the numbers of pplife 0.1.
    proportional
        Whether each covariate has one hazard ratio in each transition, at all ages and durations.
    """

    method: Literal["pait", "pit", "empirical"] = "pait"
    marriage: bool | None = None
    open_parity: int | None = None
    max_duration: int | None = None
    max_first_age: int | None = None
    interactions: bool = False
    penalty: float = 0.16
    formulas: Mapping[str, Formula] = field(default_factory=dict, hash=False)
    flexible: bool = True
    proportional: bool = False

    def __post_init__(self) -> None:
        require_one_of("method", self.method, ["pait", "pit", "empirical"])
        require_one_of("marriage", self.marriage, [None, True, False])
        require_one_of("flexible", self.flexible, [True, False])
        require_one_of("proportional", self.proportional, [True, False])
        for name, low, high in (
            ("open_parity", 1, 30),
            ("max_duration", 1, 10 if self.method == "pit" else 50),
            ("max_first_age", 16, 40 if self.method == "pit" else 60),
        ):
            if (value := getattr(self, name)) is not None:
                require_whole(name, value, low, high)
        if not (isinstance(self.penalty, Real) and 0 <= self.penalty < float("inf")):
            raise DataError(
                Phrase("{} must be a number, zero or more.", Option("penalty", self.penalty))
            )
        if not isinstance(self.formulas, Mapping):
            raise DataError(
                Phrase(
                    "{} takes a formula by transition, as in {{'B-M': 'education'}}.",
                    Option("formulas"),
                )
            )
        if self.method == "empirical" and (self.open_parity or self.formulas or self.proportional):
            raise DataError(
                Phrase(
                    "{} has no open_parity or formulas, and is not proportional.",
                    Option("method", "empirical"),
                ),
                "Leave them out.",
            )
        object.__setattr__(self, "formulas", dict(self.formulas))

    @classmethod
    def published(cls, **changes: Any) -> Spec:
        """The papers' equation, 10-year intervals, first marriage by 40, pairwise interactions."""
        papers = cls(max_duration=10, max_first_age=40, interactions=True, flexible=False)
        return replace(papers, **changes)


def smoothed(spec: Spec) -> bool:
    """Whether models have the terms beyond the papers' equation, which need the penalty."""
    return spec.flexible and spec.penalty > 0 and spec.method != "empirical"


def resolve(spec: Spec | None, has_marriage: bool, changing: bool = False) -> Spec:
    """The spec with the defaults that depend on the method and the data's columns filled in.

    A `changing` covariate, such as marital status, may have levels in which nobody can marry.
    """
    spec = Spec() if spec is None else spec
    if not isinstance(spec, Spec):
        raise DataError(
            Phrase("{} must be a pplife.Spec, such as Spec(method='pit').", Option("spec", spec))
        )
    if spec.marriage and not has_marriage:
        raise DataError(
            Phrase(
                "{} needs dates of first marriage, and these histories have none.",
                Option("marriage", True),
            ),
            Phrase("Read them with {}, or use {}.", Option("married"), Option("marriage", False)),
        )
    if spec.method == "pit":
        spec = replace(
            spec, max_duration=spec.max_duration or 10, max_first_age=spec.max_first_age or 40
        )
    return replace(
        spec, marriage=has_marriage and not changing if spec.marriage is None else spec.marriage
    )
