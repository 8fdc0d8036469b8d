"""Fitting models to a sample: shared by all its women, or for one level's women alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pplife.arrays import Array, totals
from pplife.errors import DataError
from pplife.exposure.cells import Cells
from pplife.exposure.population import distinct_rows, has_levels
from pplife.exposure.sample import Sample, scheme_of
from pplife.exposure.spec import Spec, smoothed
from pplife.models.design_matrix import departure_from, design_matrix_of
from pplife.models.formula import Columns, Terms, with_pairs
from pplife.models.model import Members, Model, ModelRecipe, Transition, Unfitted
from pplife.models.regrouping import Regrouping
from pplife.models.solver import Likelihood, nudged, solve, solve_afresh
from pplife.models.years import Years
from pplife.notes.phrases import choices
from pplife.parallel import run_many

# With fewer births in the window, a level's separate fit has a larger error than one that borrows.
# The benchmark thin-levels chose the number.
SEPARATE_FIT_BIRTHS = 100
# Women beyond these are too few to move a table.
ROUNDS = 3  # parities that the open transition tells apart
# A hundredth of a standard error, which cannot show in the replicates' spread.
_REPLICATE_TOLERANCE = 1e-4
_ONE_PATTERN = pd.DataFrame(index=pd.RangeIndex(1))  # of a model without covariates


def fits_levels_apart(spec: Spec) -> bool:
    """Whether an uncontrolled level has a separate model."""
    return spec.flexible or spec.method == "empirical"


def fit_models(
    sample: Sample, recipes: Sequence[ModelRecipe], whole: Model | None = None
) -> list[Model]:
    """`whole` is the sample's `lender_for` these recipes, if that has been fitted already."""
    whole = whole or lender_for(sample, recipes)
    return run_many(partial(_fit, sample.without_women(), whole), recipes, "Models")


def lender_for(sample: Sample, recipes: Sequence[ModelRecipe]) -> Model | None:
    """The whole sample's model, if a level may have to borrow from it."""
    borrows = sample.exposure.spec.method != "empirical" and any(r.stratum for r in recipes)
    return _fit(sample, None, ModelRecipe()) if borrows else None


def _fit(sample: Sample, whole: Model | None, recipe: ModelRecipe) -> Model:
    """A level is fitted as if it were the whole sample; if it is thin, it borrows from `whole`."""
    if whole is not None and recipe == whole.recipe:
        return whole
    exposure, spec, scheme = sample.exposure, sample.exposure.spec, sample.scheme
    for label in recipe.by_transition:
        if label not in scheme.labels:
            raise DataError(
                f"formulas= names the transition {label!r}, which this model lacks. "
                f"{choices(label, scheme.labels)}",
                "Spec(open_parity=) sets the last one.",
            )
    members, patterns = _members(sample, recipe)
    births, lender = sample.births_of(members.patterns), None
    if whole is not None and recipe.stratum:
        interviewed = members.patterns[sample.population.interviewed[members.patterns]]
        members = replace(
            members, scale=sample.weight[interviewed].sum() / sample.women[interviewed].sum()
        )
        if births.sum() >= SEPARATE_FIT_BIRTHS:
            scheme = scheme_of(births, exposure)
        else:
            lender = whole
    weight = totals(members.place, sample.weight[members.patterns], len(patterns))

    rounds = ROUNDS if smoothed(spec) else 1
    regrouping = Regrouping(sample, members, scheme.n_steps, rounds)
    weighted = regrouping.weighted(sample.cells.weight, sample.events.weight)
    counts = regrouping.counted(sample)
    columns: dict[Terms, Columns] = {}
    parts = []
    for step, (label, cells) in enumerate(zip(scheme.labels, weighted, strict=True)):
        terms = recipe.by_transition.get(label, recipe.terms)
        if terms not in columns:
            expanded = with_pairs(terms) if spec.interactions else terms
            columns[terms] = Columns(expanded, patterns, weight)
        if lender is not None:
            shared = lender.transitions[step]
            design_matrix = departure_from(shared.design_matrix, shared.solution.params)
        else:
            design_matrix = design_matrix_of(
                rounds if step == scheme.n_steps - 1 else 1,
                cells,
                columns[terms],
                exposure,
                label,
                births.sum(),
            )
        parts.append(Unfitted(label, cells, design_matrix, *counts[step]))
    if isinstance(exposure.layers, Years) and lender is None:
        transitions = exposure.layers.fitted(parts)
    else:
        transitions = [p.with_solution(solve_afresh(p.design_matrix, p.cells)) for p in parts]
    return Model(recipe, scheme, patterns, weight, members, transitions, lender is not None)


def members_of(sample: Sample, recipe: ModelRecipe) -> Array:
    """(pattern,) whether the recipe's model is fitted to its women."""
    member = sample.population.members(recipe.focus) & (sample.weight > 0)
    for name, value in recipe.stratum.items():
        member &= sample.population.patterns[name].array == value
    return member


def _members(sample: Sample, recipe: ModelRecipe) -> tuple[Members, pd.DataFrame]:
    """The recipe's women, and the distinct values of its covariates among them."""
    population = sample.population
    member = members_of(sample, recipe)
    if not recipe.variables:
        rows = np.flatnonzero(member)
        return Members(rows, np.zeros(len(rows), dtype=np.intp), scale=1), _ONE_PATTERN
    place, patterns = distinct_rows(population.patterns.loc[member, recipe.variables])
    for name in filter(lambda name: has_levels(patterns[name]), list(patterns)):
        patterns[name] = patterns[name].cat.remove_unused_categories()
    return Members(np.flatnonzero(member), place, scale=1), patterns


class Refitter:
    """Fits a model again under other weights, from its solution."""

    def __init__(self, sample: Sample, model: Model) -> None:
        self._model = model
        self._regrouping = Regrouping(sample, model.members, model.scheme.n_steps, model.rounds)
        self._likelihoods = [
            Likelihood(transition.design_matrix, transition.cells)
            for transition in model.transitions
        ]
        self._rates = [
            transition.hazards(transition.cells.point, transition.cells.pattern)
            for transition in model.transitions
        ]

    def __call__(self, quiet: Array, events: Array) -> Model:
        """The weights are those of the sample's cells and events."""
        parts = enumerate(self._regrouping.weighted(quiet, events))
        return replace(self._model, transitions=[self._refit(*part) for part in parts])

    def _refit(self, step: int, cells: Cells) -> Transition:
        old, likelihood = self._model.transitions[step], self._likelihoods[step]
        solution = None
        if old.design_matrix.penalty:  # without one, a replicate may lose a coefficient altogether
            start = old.solution, self._rates[step], old.inverse_information
            solution = nudged(likelihood, cells, *start, _REPLICATE_TOLERANCE)
        solution = solution or solve(likelihood, cells, old.solution, _REPLICATE_TOLERANCE)
        return replace(old, cells=cells, solution=solution)
