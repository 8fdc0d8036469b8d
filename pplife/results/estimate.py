"""`Estimate`: one figure that does arithmetic, and keeps its standard error."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.exposure.groups import WITHHELD_MARK
from pplife.inference.intervals import LEVEL, Support, limits_of, quantile, standard_errors
from pplife.inference.joined import Joined
from pplife.inference.uncertainty import Uncertainty
from pplife.parallel import workers
from pplife.results.computed import EstimatesWithErrors

Figure = tuple[Uncertainty, int]  # a result's uncertainty, and an estimate's place in it
# The limits of a result's own figure, at a level.
Limits = Callable[[float], Array]


class Marks(NamedTuple):
    signs: str = ""
    thin: bool = False
    withheld: bool = False

    def joined(self, other: Marks) -> Marks:
        signs = "".join(dict.fromkeys(self.signs + other.signs))
        return Marks(signs, self.thin or other.thin, self.withheld or other.withheld)


class Errors(NamedTuple):
    se: float
    df: float


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """One figure of a result, or a function of several. Get one from `Estimates.estimate`.

    Sums, differences, products, ratios, powers and numpy's ``log``, ``exp`` and ``sqrt`` of such
    figures are again an `Estimate`, also across results. Its standard error is worked out by the
    delta method when it is first asked for.

    Attributes
    ----------
    value
        The figure itself.
    """

    value: float
    _slopes: Mapping[Figure, float]
    _marks: Marks = field(default_factory=Marks)
    _n_jobs: int | None = None
    _limits: Limits | None = None  # while it is a multiple of one figure, plus a constant
    _known: Errors | None = None  # likewise

    @property
    def se(self) -> float:
        """Its standard error; NaN if a figure that it is made from has none."""
        return self._errors.se

    @property
    def df(self) -> float:
        """The degrees of freedom of its interval and its test."""
        return self._errors.df

    @property
    def p_value(self) -> float:
        """Of the two-sided test that it is 0. To test a ratio against 1, take its logarithm."""
        return float(p_values(self.value, self.se, self.df))

    @property
    def marks(self) -> str:
        """Those of the figures that it is made from; ``[]`` for a thin one, ``*`` if withheld."""
        signs, thin, withheld = self._marks
        return (WITHHELD_MARK if withheld else "[]" * thin) + signs

    def interval(self, level: float = LEVEL) -> tuple[float, float]:
        """Its lower and upper limit. A result's own figure has the limits that its tables show."""
        if not (isinstance(level, Real) and 0 < level < 1):
            raise DataError(
                f"The level of an interval is a share, such as 0.95, and not {level!r}."
            )
        if self._limits is not None:
            lower, upper = sorted(self._limits(level).ravel().tolist())
            return lower, upper
        margin = float(quantile(self.df, level)) * self.se
        return self.value - margin, self.value + margin

    @cached_property
    def _errors(self) -> Errors:
        return self._known or Errors(*(float(column[0]) for column in errors_of([self])))

    def __repr__(self) -> str:
        """With as many decimals as give the standard error two digits."""
        known = self.se > 0
        places = max(1 - math.floor(math.log10(self.se)), 0) if known and self.se < np.inf else 3
        return format(self, f"z,.{places}f")

    def __format__(self, form: str) -> str:
        if not form:
            return repr(self)
        signs, thin, withheld = self._marks
        text = f"[{self.value:{form}}]" if thin or withheld else f"{self.value:{form}}"
        if not np.isnan(self.se):
            lower, upper = self.interval()
            text += (
                f" (standard error {self.se:{form}}, 95% interval {lower:{form}} to {upper:{form}})"
            )
        return text + WITHHELD_MARK * withheld + signs

    def __float__(self) -> float:
        raise TypeError(
            "As a plain number, an Estimate would lose its standard error. Take .value, or use "
            "numpy's log, exp and sqrt in place of those in math."
        )

    def __add__(self, other: Estimate | float) -> Estimate:
        return _combined(self, other, lambda a, b: (a + b, 1, 1), linear=True)

    def __sub__(self, other: Estimate | float) -> Estimate:
        return _combined(self, other, lambda a, b: (a - b, 1, -1), linear=True)

    def __rsub__(self, other: float) -> Estimate:
        return _combined(self, other, lambda a, b: (b - a, -1, 1), linear=True)

    def __mul__(self, other: Estimate | float) -> Estimate:
        return _combined(self, other, lambda a, b: (a * b, b, a), linear=True)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Estimate | float) -> Estimate:
        return _combined(self, other, lambda a, b: (a / b, 1 / b, -a / b**2), linear=True)

    def __rtruediv__(self, other: float) -> Estimate:
        return _combined(self, other, lambda a, b: (b / a, -b / a**2, 1 / a))

    def __pow__(self, other: Estimate | float) -> Estimate:
        if isinstance(other, Estimate):
            return (other * self.log()).exp()
        return _combined(self, other, lambda a, b: (math.pow(a, b), b * math.pow(a, b - 1), 0))

    def __rpow__(self, other: float) -> Estimate:
        return _combined(self, other, lambda a, b: (b**a, b**a * math.log(b), 0))

    def __neg__(self) -> Estimate:
        return self * -1

    def __pos__(self) -> Estimate:
        return self

    def __abs__(self) -> Estimate:
        return self * math.copysign(1, self.value)

    def log(self) -> Estimate:
        """The natural logarithm, which ``np.log`` calls."""
        return _combined(self, 0, lambda a, _: (math.log(a), 1 / a, 0))

    def exp(self) -> Estimate:
        """The exponential, which ``np.exp`` calls."""
        return _combined(self, 0, lambda a, _: (math.exp(a), math.exp(a), 0))

    def sqrt(self) -> Estimate:
        """The square root, which ``np.sqrt`` calls."""
        return self**0.5


def _combined(
    one: Estimate,
    other: Estimate | float,
    function: Callable[[float, float], tuple[float, float, float]],
    linear: bool = False,
) -> Estimate:
    """`function` gives the value and its two slopes. It may be `linear` in the first figure."""
    if not isinstance(other, Estimate | Real):
        return NotImplemented
    second = other if isinstance(other, Estimate) else Estimate(float(other), {})
    try:
        value, by_one, by_other = function(one.value, second.value)
    except (ValueError, ArithmeticError):
        raise DataError(
            f"This has no value or no standard error at {one.value:g} and {second.value:g}: it "
            "divides by 0, or takes the logarithm or a root of a figure that is not above 0."
        ) from None
    slopes = {figure: by_one * slope for figure, slope in one._slopes.items()}
    for figure, slope in second._slopes.items():
        slopes[figure] = slopes.get(figure, 0) + by_other * slope
    result = Estimate(value, slopes, one._marks.joined(second._marks), one._n_jobs)
    if second._slopes or one._known is None:
        return result
    limits = None
    if linear and one._limits is not None:
        limits = partial(_shifted, one._limits, by_one, value - by_one * one.value)
    return replace(
        result, _limits=limits, _known=Errors(abs(by_one) * one._known.se, one._known.df)
    )


def _shifted(limits: Limits, factor: float, constant: float, level: float) -> Array:
    return factor * limits(level) + constant


def estimates_in(computed: EstimatesWithErrors, rows: Iterable[int]) -> list[Estimate]:
    """The figures at these places among a result's estimates."""
    frame, estimates = computed.frame.loc[list(rows)], []
    if frame.empty:
        return []
    sizes, signs = computed.sizes(frame), computed.marks(frame)
    for place, row in enumerate(frame.itertuples()):
        marks = Marks(signs[place], bool(sizes.thin.iat[place]), bool(sizes.withheld.iat[place]))
        errors = Errors(row.se, float(computed.degrees[row.Index]))
        support, shown = computed.support.take([row.Index]), (row.lower, row.upper)
        limits = partial(_own_limits, row.measure, row.estimate, errors, support, shown)
        slopes = {computed.uncertainty.source_of(row.Index): 1.0}
        estimates.append(
            Estimate(row.estimate, slopes, marks, computed.context.n_jobs, limits, errors)
        )
    return estimates


def _own_limits(
    measure: str,
    value: float,
    errors: Errors,
    support: Support,
    shown: tuple[float, float],
    level: float,
) -> Array:
    """Some of the limits that tables show, such as a rank's, follow from no standard error."""
    if level == LEVEL:
        return np.array(shown)
    se, df = np.array(errors)[:, None]
    return limits_of([measure], np.array([value]), se, df, support, level)


def jointly(estimates: Sequence[Estimate], insist: bool = True) -> tuple[Joined, Any]:
    """The figures that these are made from, and the sparse (estimate, figure) slopes."""
    rows: dict[Uncertainty, dict[int, None]] = {}
    for source, row in (figure for one in estimates for figure in one._slopes):
        rows.setdefault(source, {})[row] = None
    column = {figure: i for i, figure in enumerate((s, row) for s in rows for row in rows[s])}
    weights = sparse.dok_array((len(estimates), len(column)))
    for i, one in enumerate(estimates):
        for figure, slope in one._slopes.items():
            weights[i, column[figure]] = slope
    parts = [(source, np.array(list(of_source))) for source, of_source in rows.items()]
    return Joined(parts, insist), sparse.csr_array(weights)


def workers_for(estimates: Sequence[Estimate]) -> AbstractContextManager[None]:
    """As many as the first one's analysis had."""
    return workers(estimates[0]._n_jobs)


def errors_of(estimates: Sequence[Estimate], insist: bool = True) -> tuple[Array, Array]:
    """Their standard errors and degrees of freedom, from one pass over each result's women."""
    joined, weights = jointly(estimates, insist)
    with workers_for(estimates):
        variances = joined.variances_of(weights)
    values = np.array([one.value for one in estimates])
    return standard_errors(values, variances), joined.degrees(weights, variances)


def p_values(values: Any, se: Any, df: Any) -> Array:
    return 2 * special.stdtr(df, -ratio(np.abs(values), np.asarray(se)))


def required_estimates(estimates: Iterable[Estimate], function: str) -> list[Estimate]:
    given = list(estimates) if isinstance(estimates, Iterable) else [estimates]
    if not given or not all(isinstance(one, Estimate) for one in given):
        raise DataError(
            f"{function} takes a list of figures from result.estimate(), or functions of them."
        )
    return given


def covariance(estimates: Iterable[Estimate]) -> Array:
    """The covariance matrix of figures from `Estimates.estimate`, or of functions of them.

    Figures of one survey keep their covariance, whatever the analysis, the window or the subset.
    Those of different surveys are independent. Where it cannot be had, there is an error.
    """
    given = required_estimates(estimates, "covariance")
    joined, weights = jointly(given)
    with workers_for(given):
        return joined.covariance(weights)
