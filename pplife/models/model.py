"""A model: one fitted regression for each transition, all on the same women."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.arrays import Array, compress, consecutive, ratio, totals
from pplife.exposure.cells import Cells
from pplife.exposure.spec import Spec
from pplife.models.design_matrix import DesignMatrix
from pplife.models.formula import Terms, parse, variables_of
from pplife.models.solver import Likelihood, Solution, hazard, solve_symmetric
from pplife.notes.phrases import TOTAL
from pplife.transitions import Scheme


@dataclass(frozen=True)
class ModelRecipe:
    """What to fit."""

    terms: Terms = ()
    by_transition: Mapping[str, Terms] = field(default_factory=dict)
    stratum: Mapping[str, object] = field(default_factory=dict)  # only women with these values
    focus: str = TOTAL  # the covariate whose all-women factors apply

    def __hash__(self) -> int:
        return hash((self.terms, *self.stratum.items(), self.focus))

    @property
    def variables(self) -> list[str]:
        special = [term for terms in self.by_transition.values() for term in terms]
        return variables_of([*self.terms, *special])

    def is_just(self, name: str) -> bool:
        """Whether all that it has, in every transition, is this covariate as it stands."""
        factors = [factor for term in self.terms for factor in term]
        return (
            not self.by_transition and self.variables == [name] and all(f.is_plain for f in factors)
        )


@dataclass(frozen=True)
class Transition:
    label: str
    cells: Cells
    design_matrix: DesignMatrix
    solution: Solution
    n_spells: int
    n_events: int

    @cached_property
    def inverse_information(self) -> Array:
        solution, inverse = self.solution, np.zeros((self.design_matrix.size,) * 2)
        if (information := solution.information) is None:
            likelihood = Likelihood(self.design_matrix, self.cells)
            second = likelihood.evaluate(solution.params, self.cells)[2]
            information = likelihood.information(second) + self.design_matrix.ridge
        if solution.free.any():
            free = np.ix_(solution.free, solution.free)
            inverse[free] = solve_symmetric(information[free], np.eye(solution.free.sum()))
        return inverse

    @property
    def rough_inverse(self) -> Array:
        """Of the information, and near enough for a warning. It may save a pass over the cells."""
        rough = self.solution.rough_inverse
        return self.inverse_information if rough is None else rough

    @cached_property
    def at_risk(self) -> Any:
        """Sparse (duration, pattern) shares of the women at risk; 0 where there are none."""
        cells, design_matrix = self.cells, self.design_matrix
        duration, weight = design_matrix.grid.duration[cells.point], cells.at_risk
        share = ratio(weight, totals(duration, weight, design_matrix.n_durations)[duration], 0)
        return sparse.coo_array(
            (share, (duration, cells.pattern)),
            (design_matrix.n_durations, len(design_matrix.columns.z)),
        )

    @cached_property
    def mean_z(self) -> Array:
        """(duration, column) means of Z among the women at risk."""
        return self.at_risk @ self.design_matrix.columns.z

    def hazards(self, point: Array, pattern: Array | int) -> Array:
        """-log(1 - P) of whole trials at these points and patterns."""
        design_matrix, z = self.design_matrix, self.design_matrix.columns.z
        if len(z) * len(design_matrix.grid) < len(point):  # fewer to work out than to look up
            base, effects = design_matrix.split(self.solution.params)
            return hazard(base + z @ effects @ design_matrix.modifiers.T).take(
                pattern * len(base) + point
            )
        row = np.broadcast_to(pattern, point.shape)
        if len(z) > len(point):
            used, row = compress(row)
            z = z.take(used, axis=0)
        return hazard(design_matrix.eta(self.solution.params, point, z, row))


class Unfitted(NamedTuple):
    """A transition that has all but its solution."""

    label: str
    cells: Cells
    design_matrix: DesignMatrix
    n_spells: int
    n_events: int

    def with_solution(self, solution: Solution) -> Transition:
        return Transition(**self._asdict(), solution=solution)


@dataclass(frozen=True)
class Members:
    """A model's women."""

    patterns: Array  # (member,) their patterns in the population, in rising order
    place: Array  # (member,) the model's pattern
    scale: float  # their mean weight over the sample's; a level's separate fit divides by it

    def place_of(self, pattern: Array, n_patterns: int) -> Array:
        """The model's pattern for each of these, or -1 for women outside the model."""
        place = np.full(n_patterns, -1)
        place[self.patterns] = self.place
        return place[pattern]


@dataclass(frozen=True)
class Model:
    recipe: ModelRecipe
    scheme: Scheme
    patterns: pd.DataFrame  # the distinct values of this model's covariates
    weight: Array  # (pattern,)
    members: Members
    transitions: list[Transition]
    borrowed: bool = False  # a thin level, fitted as a departure from the whole sample

    @cached_property
    def slices(self) -> list[slice]:
        """Each transition's place among all the model's coefficients."""
        return consecutive(self.sizes)

    @cached_property
    def fingerprint(self) -> str:
        """The same for two fits of one model to the same women."""
        params = np.concatenate([transition.solution.params for transition in self.transitions])
        return hashlib.sha256(params.astype(np.float32).tobytes()).hexdigest()

    @property
    def sizes(self) -> list[int]:
        return [transition.design_matrix.size for transition in self.transitions]

    @property
    def size(self) -> int:
        return self.slices[-1].stop

    @property
    def rounds(self) -> int:
        """The parities that the last transition tells apart."""
        return len(self.transitions[-1].design_matrix.grid.point)

    @property
    def n_layers(self) -> int:
        return self.transitions[0].design_matrix.grid.point.shape[1]

    def events_of(self, name: str, level: str) -> Array:
        """(transition,) the weighted events of one level, in a shared or a separate model."""
        if name not in self.patterns:
            return np.array(
                [transition.cells.event_weight.sum() for transition in self.transitions]
            )
        return self._events @ (self.patterns[name].array == level)

    @cached_property
    def _events(self) -> Array:
        """(transition, pattern)"""
        cells = [transition.cells for transition in self.transitions]
        size = len(self.patterns)
        return np.array([totals(c.pattern[c.event_cell], c.event_weight, size) for c in cells])

    def in_layer(self, layer: int | None) -> Model:
        """The model for predictions in one layer. Its cells are no longer those of its designs."""
        if layer is None or self.n_layers == 1:
            return self
        if layer not in self._layers:
            transitions = [
                replace(part, design_matrix=part.design_matrix.in_layer(layer))
                for part in self.transitions
            ]
            self._layers[layer] = replace(self, transitions=transitions)
        return self._layers[layer]

    @cached_property
    def _layers(self) -> dict[int, Model]:
        return {}

    def compact(self) -> Model:
        """The same, without what it has worked out on demand."""
        parts = [replace(t, design_matrix=replace(t.design_matrix)) for t in self.transitions]
        return replace(self, transitions=parts)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_layers"}

    def walked(self, scheme: Scheme) -> Scheme:
        """The chain that a table on `scheme` needs: it has a step for every round."""
        return scheme.through(self.scheme.top + self.rounds - 1)

    def steps(self, scheme: Scheme) -> list[tuple[int, Array]]:
        """For each step of a walked `scheme`: its transition and (A, a) points."""
        last = len(self.transitions) - 1
        steps = []
        for step in range(scheme.n_steps if self.scheme.open else last + 1):
            transition = min(step, last)
            turn = min(step - transition, self.rounds - 1)
            steps.append(
                (transition, self.transitions[transition].design_matrix.grid.point[turn, 0])
            )
        return steps


def recipe_of(terms: Terms, spec: Spec, known: Sequence[str]) -> ModelRecipe:
    return ModelRecipe(
        terms, {label: parse(formula, known) for label, formula in spec.formulas.items()}
    )
