"""Formulas, and the covariate columns that patsy makes of the distinct patterns."""

from __future__ import annotations

import ast
import copy
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
from patsy.parse_formula import parse_formula
from scipy import sparse

from pplife.arrays import Array, summing
from pplife.errors import DataError
from pplife.exposure.population import covariate_named, distinct_rows, names_of
from pplife.exposure.spec import Formula
from pplife.labels.spelling import find_name
from pplife.notes.phrases import listing

# With their terms in time, these make an information matrix of some 300 MB.
MAX_COLUMNS = 600
# With fewer patterns an exact fit is quick anyway. This many bins leave a few steps to take.
_MANY_PATTERNS, _BINS, _TAIL_BINS = 5000, 24, 10
_MOST_TERMS = 5 * MAX_COLUMNS  # before those that repeat are merged
_NAMESPACE = {"np": np, "abs": abs, "range": range, "list": list, "int": int, "float": float}


@dataclass(frozen=True)
class Factor:
    """A covariate's name, which is never evaluated, or an expression from a formula."""

    text: str
    variables: tuple[str, ...]

    @property
    def is_plain(self) -> bool:
        """Whether it is a covariate as it stands, though perhaps quoted or with other contrasts."""
        if self.variables == (self.text,):
            return True
        node = ast.parse(self.text.strip(), mode="eval").body
        while isinstance(node, ast.Call) and ast.unparse(node.func) in ("C", "Q") and node.args:
            node = node.args[0]
        return isinstance(node, ast.Name | ast.Constant)

    def for_patsy(self) -> Any:
        plain = self.variables == (self.text,)
        return patsy.LookupFactor(self.text) if plain else patsy.EvalFactor(self.text)


# Plain tuples, because patsy's objects do not pickle.
Terms = tuple[tuple[Factor, ...], ...]


def parse(formula: Formula, known: Collection[str]) -> Terms:
    """The terms of a patsy formula, of one covariate's name or of a list of names."""
    if formula is None:
        return ()
    if isinstance(formula, str) and not find_name(formula, known):
        try:
            if _most_terms(parse_formula(formula)) > _MOST_TERMS:
                raise DataError(
                    f"The formula {formula!r} has far over {MAX_COLUMNS} covariate columns, which "
                    "is the limit.",
                    "Use fewer interactions: (a + b + c)**2 gives only the pairs.",
                )
            described = patsy.ModelDesc.from_formula(formula)
        except (patsy.PatsyError, AssertionError) as error:
            raise DataError(f"The formula {formula!r} cannot be read: {error}") from None
        if described.lhs_termlist:
            raise DataError(f"Write the formula without a left side or '~', not {formula!r}.")
        terms = (term for term in described.rhs_termlist if term.factors)
        return tuple(tuple(_factor(f.code, known) for f in term.factors) for term in terms)
    return tuple((Factor(name, (name,)),) for name in names_of(formula, known))


def _most_terms(node: Any) -> int:
    """A bound on a formula's terms, without expanding it."""
    counts = [_most_terms(argument) for argument in node.args]
    if len(counts) < 2:
        return sum(counts) or 1
    left, right = counts
    if node.type == "**":
        power = node.args[1].token.extra
        highest = min(left, int(power), 20) if str(power).isdecimal() else 1
        return sum(math.comb(left, k) for k in range(1, highest + 1))
    return {"*": left * right + left + right, ":": left * right}.get(node.type, left + right)


def _factor(code: str, known: Collection[str]) -> Factor:
    try:
        tree = ast.parse(code.strip(), mode="eval").body
    except SyntaxError:
        tree = ast.Name(code)
    if isinstance(tree, ast.Name):
        name = covariate_named(tree.id, known)
        return Factor(name, (name,))
    variables = []
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
                variables.append(covariate_named(name, known))
            case ast.Name(id=name) if name in known or not (
                name in _NAMESPACE or name in patsy.builtins.__all__
            ):
                variables.append(covariate_named(name, known))
    if not variables:
        raise DataError(f"The term {code!r} uses no covariate.", "Leave it out of the formula.")
    return Factor(code, tuple(dict.fromkeys(variables)))


def variables_of(terms: Iterable[tuple[Factor, ...]]) -> list[str]:
    return list(dict.fromkeys(v for term in terms for factor in term for v in factor.variables))


def terms_about(terms: Terms, names: Sequence[str]) -> Terms:
    """The model of these covariates alone: the terms that use no other, or else the covariate."""
    kept = tuple(term for term in terms if set(variables_of([term])) <= set(names))
    return kept + parse([name for name in names if name not in variables_of(kept)], names)


def with_pairs(terms: Terms) -> Terms:
    """The terms and all pairwise interactions of the main effects."""
    mains = [term[0] for term in terms if len(term) == 1]
    pairs = (p for p in combinations(mains, 2) if not set(p[0].variables) & set(p[1].variables))
    return terms + tuple(pair for pair in pairs if set(pair) not in map(set, terms))


def with_interactions(terms: Terms, names: Sequence[str]) -> Terms:
    """The terms, these covariates, and every interaction among them."""
    present = [set(variables_of([term])) for term in terms]
    wanted = (some for size in range(len(names)) for some in combinations(names, size + 1))
    new = (
        tuple(Factor(name, (name,)) for name in some) for some in wanted if set(some) not in present
    )
    return (*terms, *new)


class Columns:
    """The covariate columns Z of a model, with a row per pattern and no intercept.

    Main effects come first: only those `n_main` columns interact with duration. Numeric columns
    are centred. `penalty` is the ridge's matrix, built so that neither a covariate's units nor
    its reference level changes a fit: it pulls each level towards the weighted mean of the
    levels, and measures a numeric effect per standard deviation.
    """

    def __init__(self, terms: Terms, patterns: pd.DataFrame, weight: Array) -> None:
        self.terms = terms
        self._patterns = patterns
        self._info: Any = None
        self.names: list[str] = []
        self.places: dict[str, Array] = {}  # each term's columns
        self._uses: list[list[str]] = []  # each column's covariates
        self.n_main = 0
        self.z, self.penalty = np.zeros((len(patterns), 0)), np.zeros((0, 0))
        if terms:
            self._build(weight / weight.sum())
        self.mean = weight @ self.z / weight.sum()

    def _build(self, share: Array) -> None:
        info = self._patsy_design()
        slices = sorted(info.term_slices.items(), key=lambda item: len(item[0].factors))[1:]
        self._order = np.concatenate([np.arange(where.start, where.stop) for _, where in slices])
        if len(self._order) > MAX_COLUMNS:
            raise DataError(
                f"The model has {len(self._order):,} covariate columns; the limit is "
                f"{MAX_COLUMNS}.",
                "Group the levels, or leave out interactions.",
            )
        self.names = [info.column_names[i] for i in self._order]
        self._centre = np.zeros(len(self._order))
        self.z = self.rows(self._patterns)
        self.penalty = np.zeros((len(self._order),) * 2)
        start = 0
        for term, where in slices:
            place = slice(start, start := start + where.stop - where.start)
            self.places[term.name()] = np.arange(place.start, place.stop)
            self._uses += [self._variables(term)] * (place.stop - place.start)
            self.n_main = start if len(term.factors) == 1 else self.n_main
            mean = share @ self.z[:, place]
            if all(info.factor_infos[factor].type == "categorical" for factor in term.factors):
                levels = np.unique(self.z[self._examples(term), place], axis=0) - mean
                self.penalty[place, place] = levels.T @ levels
            else:
                # A constant column must centre to exact zeros, or it would seem to vary.
                constant = np.ptp(self.z[:, place], axis=0) == 0
                self._centre[place] = np.where(constant, self.z[0, place], mean)
                self.z[:, place] -= self._centre[place]
                self.penalty[place, place] = (self.z[:, place].T * share) @ self.z[:, place]

    def _examples(self, term: Any) -> Array:
        """A pattern for each distinct value of the term's covariates."""
        kind = distinct_rows(self._patterns[self._variables(term)])[0]
        example = np.zeros(kind.max() + 1, dtype=np.intp)
        example[kind] = np.arange(len(kind))
        return example

    def _variables(self, term: Any) -> list[str]:
        factors = {
            f.for_patsy().name(): f for factors_of_term in self.terms for f in factors_of_term
        }
        return variables_of([tuple(factors[factor.name()] for factor in term.factors)])

    @cached_property
    def sparse_z(self) -> Any:
        return sparse.csr_array(self.z)

    def involving(self, names: Collection[str]) -> Array:
        """(column,) whether it depends on any of these covariates."""
        return np.array([bool(set(uses) & set(names)) for uses in self._uses], dtype=bool)

    @cached_property
    def rounded(self) -> tuple[Array, Columns] | None:
        """Where numbers make many patterns: each one's group of like ones, and their mean Z."""
        numeric = list(self._patterns.select_dtypes("number"))
        if len(self.z) < _MANY_PATTERNS or not numeric or not self.terms:
            return None
        count = max(round(_BINS ** (1 / len(numeric))), 4)
        bins = {name: _binned(self._patterns[name].to_numpy(), count) for name in numeric}
        group = distinct_rows(self._patterns.assign(**bins))[0]
        sizes, rounded = np.bincount(group), copy.copy(self)
        if 4 * len(sizes) > len(group):
            return None
        rounded.z = summing(group, len(sizes)) @ self.z / sizes[:, None]
        return group, rounded

    def rows(self, frame: pd.DataFrame) -> Array:
        """(row, column) Z for any values of the covariates."""
        if not self.terms:
            return np.zeros((len(frame), 0))
        keep_gaps = patsy.NAAction(NA_types=[])
        matrix = self._patsy(patsy.build_design_matrices, [self._patsy_design()], frame, keep_gaps)[
            0
        ]
        z = np.asarray(matrix)[:, self._order] - self._centre
        if not (finite := np.isfinite(z)).all():
            column, rows = self.names[finite.all(axis=0).argmin()], frame[~finite.all(axis=1)]
            raise DataError(
                f"The term {column!r} has no finite value for "
                f"{listing(rows.head(3).to_dict('records'))}.",
                "Change the formula, as np.log(x + 1) for np.log(x).",
            )
        return z

    def _patsy_design(self) -> Any:
        if self._info is None:
            terms = [patsy.Term([factor.for_patsy() for factor in term]) for term in self.terms]
            self._info = self._patsy(
                patsy.design_matrix_builders,
                [[patsy.INTERCEPT, *terms]],
                lambda: iter([self._patterns]),
                patsy.EvalEnvironment([_NAMESPACE]),
            )[0]
        return self._info

    @staticmethod
    def _patsy(function: Any, *arguments: Any) -> Sequence[Any]:
        try:
            with np.errstate(all="ignore"):  # `rows` reports what is not finite
                return function(*arguments)
        except patsy.PatsyError as error:
            raise DataError(f"The formula cannot be evaluated: {error.message}") from None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_info": None}  # rebuilt from the patterns when next needed


def _binned(values: Array, count: int) -> Array:
    """Bins of equal numbers, which halve towards the ends: a long tail would fill one wide bin."""
    tails = 0.5 ** np.arange(1, _TAIL_BINS + 1) / count
    shares = np.r_[tails[::-1], np.arange(1, count) / count, 1 - tails]
    return np.searchsorted(np.quantile(values, shares), values)
