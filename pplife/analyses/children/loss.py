"""`child_loss`: fertility after the death of the last child, and without such deaths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from pplife.analyses.children.common import ChildRules, carrying
from pplife.analyses.options import Histories, Options
from pplife.analyses.questions import Question
from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.exposure.bases import Bases, sums_by_state
from pplife.exposure.blocks import Block
from pplife.exposure.groups import levels_of
from pplife.exposure.population import Missing
from pplife.exposure.sample import Sample
from pplife.exposure.spec import Formula, Spec
from pplife.exposure.trials import OPEN_DURATION, Exposure, Trials, trials_of
from pplife.exposure.windows import Windows
from pplife.files.mortality import from_survivors
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.totals import Entry
from pplife.models.children import LastChildDead, last_death
from pplife.models.control import Control
from pplife.models.model import Model
from pplife.notes.phrases import Option, Phrase
from pplife.notes.record import note
from pplife.prediction.state_tables import Run
from pplife.prediction.targets import TargetTable, WindowStudy
from pplife.readers.parts import Women
from pplife.results.children import ChildLoss
from pplife.tables.chain import folded
from pplife.tables.differences import jacobian
from pplife.tables.states import BY_AGE, FlowSlopes, Moves
from pplife.transitions import START_AGE, Scheme

_ALIVE, _DEAD = 0, 1
_STATE_CELLS = 2 * (OPEN_DURATION + 1)  # by the duration of the trial before, and by state
_BAND_EDGES = np.array([0, 1, 3, 6, 12, 24, 36, 48, 60])  # months; those of DHS's life tables
_BAND_WIDTHS = np.diff(_BAND_EDGES)
_DURATIONS = (1, 2, 3)  # of the hazard ratios
_START = 25  # the age at which their spells begin


def child_loss(
    histories: Histories,
    by: str | Sequence[str] | None = None,
    *,
    mortality: float | pd.Series | None = None,
    window: Windows = None,
    control: Control = "means",
    formula: Formula = None,
    at: Mapping[str, Sequence[float]] | None = None,
    spec: Spec | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
    fit_check: bool = True,
) -> ChildLoss:
    """Life tables that carry whether each woman's last child has died.

    The measures are ``tfr``, ``tfr_without_deaths``, their gap ``deaths_effect``,
    ``child_mortality`` of all children by age 5, ``births_per_death``, and ``hazard_ratio``, with
    keys such as "2-3 | t=1". They describe an association, which mixes replacement with the end of
    breastfeeding.

    Parameters
    ----------
    mortality
        Adds ``tfr_with_mortality``. The chance of dying by age 5, such as 0.05, with the observed
        pattern by age; or the survivors l(x), by age from 0.
    missing
        Also for a child whose survival or date of death is unknown: ``"drop"`` leaves its mother
        out, and ``"level"`` counts it as alive.
    histories, by, window, control, formula, at, spec, se, replicates, seed, n_jobs, fit_check
        As for `compare`.
    """

    def question_of(women: Women) -> Question:
        question = Question.of(women, by, control, formula, at, spec)
        question.require_method("child_loss", "pait")
        return question

    options = Options(
        "child_loss", StandardErrors(se, replicates, seed), missing, n_jobs, fit_check
    )
    rules_of = partial(_LossRules, _checked(mortality))
    settings = {"mortality": mortality if mortality is None or np.isscalar(mortality) else "l(x)"}
    return ChildLoss(
        carrying(
            histories,
            question_of,
            window,
            options,
            "died",
            LastChildDead(),
            rules_of,
            note("child-loss"),
            dict(settings),
        )
    )


def _checked(mortality: object) -> float | Array | None:
    """The chance of dying by age 5, or of having died by the end of each trial."""
    if mortality is None:
        return None
    if isinstance(mortality, Real):
        if not 0 <= float(mortality) < 0.9:
            raise DataError(
                Phrase(
                    "{} must be a share, such as 0.05, and not per 1,000.",
                    Option("mortality", mortality),
                )
            )
        return float(mortality)
    start = np.arange(OPEN_DURATION + 1)
    alive = np.r_[1, from_survivors(mortality).years_between(start, start + 1)]
    return 1 - alive[1:] / alive[:-1]


class _LossRules(ChildRules):
    """The runs are: as observed; without deaths; and with the user's mortality."""

    # They need the order of a death and the next conception.
    need_months = (
        "tfr_without_deaths",
        "deaths_effect",
        "births_per_death",
        "tfr_with_mortality",
        "hazard_ratio",
    )

    def __init__(self, mortality: float | Array | None, scheme: Scheme, study: WindowStudy) -> None:
        self.scheme, self._mortality, self._first = scheme, mortality, int(scheme.marriage)
        self.n_cells = _STATE_CELLS + 2 * len(_BAND_WIDTHS)
        reported = study.targets[0].scheme
        self._reported, self._labels = reported, reported.labels[self._first + 1 :]
        names = [
            "tfr",
            "tfr_without_deaths",
            "deaths_effect",
            "child_mortality",
            "births_per_death",
        ]
        if mortality is not None:
            names.append("tfr_with_mortality")
        self.keys = [(name, "all") for name in names]
        self.keys += [
            ("hazard_ratio", f"{label} | t={t}") for label in self._labels for t in _DURATIONS
        ]

    def entries(self, exposure: Exposure, block: Block) -> list[Entry]:
        return [
            self._state_cells(block, trials_of(block, exposure)),
            self._band_cells(exposure, block),
        ]

    def _band_cells(self, exposure: Exposure, block: Block) -> Entry:
        """All her children's months at risk in the window, and their deaths, by band of age."""
        assert block.child is not None
        mother = np.repeat(np.arange(len(block.born)), block.parity)
        opens, closes = ((m + block.born)[mother] - block.births for m in exposure.months(block))
        died = block.child - block.births
        first = np.maximum(opens[:, None], _BAND_EDGES[:-1])
        stop = np.minimum(np.minimum(closes, died + 1)[:, None], _BAND_EDGES[1:])
        child, band = np.nonzero(stop > first)
        dead = np.flatnonzero(died[child] < stop[child, band])
        return Entry(
            mother[np.r_[child, child[dead]]],
            _STATE_CELLS + np.r_[band, len(_BAND_WIDTHS) + band[dead]],
            np.r_[(stop - first)[child, band], np.ones(len(dead))],
        )

    def _state_cells(self, block: Block, trials: Trials) -> Entry:
        """The trials that follow one which began with the last child alive."""
        spans = trials.spans
        assert spans is not None
        died = last_death(block, spans)
        rows = np.flatnonzero(
            (spans.parity > 0)
            & (spans.duration > 0)
            & ((spans.duration == 1) | (died >= spans.start - 12))
        )
        before = np.minimum(spans.duration[rows] - 1, OPEN_DURATION)
        return Entry(spans.woman[rows], 2 * before + (died < spans.start)[rows], trials.share[rows])

    def bases(self, sample: Sample, covariate: str) -> dict[str, Bases]:
        """The bereaved women who take each trial, from their weights and the level's mean."""
        code, levels = levels_of(sample.population, covariate)
        weight = sample.weight * sample.population.interviewed
        scale = ratio(np.bincount(code, sample.women), np.bincount(code, weight), 0)
        key = np.r_[sample.cells.key, sample.axes.event(sample.events.key)[0]]
        trials = np.r_[sample.cells.weight, sample.events.weight]
        duration = sample.exposure.grid(1).duration.take(sample.axes.cell(key).point, mode="clip")
        bases: dict[str, Bases] = {level: {} for level in levels}
        for t in _DURATIONS:
            bereaved = sums_by_state(sample, covariate, key, trials * (duration == t))[..., _DEAD]
            by_step = folded(bereaved, self._reported, axis=1)[:, self._first + 1 :]
            for level, factor, women in zip(levels, scale, by_step, strict=False):
                for label, count in zip(self._labels, factor * women, strict=True):
                    bases[level]["hazard_ratio", f"{label} | t={t}"] = count
        return bases

    def _chances(self, sums: Array) -> Array:
        """(run, step, state, duration) of the last child's death."""
        dying, to_five = _dying(sums), -np.log1p(-_dead_by_five(sums))
        chances = [dying, 0 * dying]
        # Only deaths before the next conception change the state. They keep their share.
        if isinstance(self._mortality, float):
            chances.append(
                1 - (1 - dying) ** ratio(-np.log1p(-np.array(self._mortality)), to_five, 0)
            )
        elif self._mortality is not None:
            counting = ratio(-np.log1p(-_by_five(dying)), to_five, 1)
            chances.append(1 - (1 - self._mortality) ** counting)
        result = np.zeros((len(chances), self.scheme.n_steps, 2, self.scheme.n_ages))
        by_duration = np.take(chances, np.arange(self.scheme.n_ages), axis=1, mode="clip")
        result[:, self._first + 1 :, _ALIVE] = by_duration[:, None]
        return result

    def runs(self, totals: Array) -> list[Run]:
        chances, (alive, dead) = self._chances(totals[0]), np.full((2, 2), [[_ALIVE], [_DEAD]])
        newborn = Moves(alive, alive, 0 * chances[0])
        return [self.run(newborn, Moves(np.arange(2), dead, chance)) for chance in chances]

    def by_totals(self, by_run: Sequence[FlowSlopes], sums: Array, totals: Array) -> Array:
        by_chance = np.hstack([run.between.reshape(len(run.between), -1) for run in by_run])
        direct = jacobian(partial(self.measures, sums), totals)
        return direct + by_chance @ jacobian(self._chances, totals[0])

    def measures(self, sums: Array, totals: Array) -> Array:
        births = sums.reshape(-1, 3, self.scheme.n_steps, 2)[:, BY_AGE, self._first :]
        tfr, without, *given = births.sum(axis=(1, 2))
        dead = _dead_by_five(totals[0])
        return np.array(
            [tfr, without, tfr - without, dead, ratio(np.array(tfr - without), tfr * dead), *given]
        )

    def log_ratios(self, model: Model, target: TargetTable) -> tuple[Array, Array]:
        logs = np.full((len(self._labels), len(_DURATIONS)), np.nan)
        slopes = np.zeros((*logs.shape, model.size))
        for i in range(len(self._labels)):
            step = min(self._first + 1 + i, len(model.transitions) - 1)
            design_matrix = model.transitions[step].design_matrix
            params = model.transitions[step].solution.params
            z = np.tensordot(target.profiles.share, target.profiles.z[step], 1)
            start = min(_START, self.scheme.max_age - 4) - START_AGE
            for j, t in enumerate(_DURATIONS):
                points = design_matrix.grid.point[0, :, start, start + t]
                if (
                    points.min() >= 0
                    and design_matrix.modelled[points].all()
                    and _has_deaths(model, step)
                ):
                    rows = design_matrix.matrix(points, z.take([t, t], axis=0, mode="clip"))
                    slopes[i, j, model.slices[step]] = rows[_DEAD] - rows[_ALIVE]
                    eta = design_matrix.offset[points] + rows @ params
                    if target.shifts is not None:
                        eta = eta + target.profiles.share @ target.shifts[step][:, points]
                    logs[i, j] = eta[_DEAD] - eta[_ALIVE]
        return logs.ravel(), slopes.reshape(logs.size, -1)


def _has_deaths(model: Model, step: int) -> bool:
    transition = model.transitions[step]
    return bool(transition.design_matrix.grid.layer[transition.cells.point].any())


def _dying(sums: Array) -> Array:
    """(duration,) the chance that a child who is alive at a trial's start is dead at the next's."""
    trials = sums[:_STATE_CELLS].reshape(-1, 2)
    return ratio(trials[:, _DEAD], trials.sum(axis=1), 0)


def _dead_by_five(sums: Array) -> Array:
    """Of all the children, by a life table of their months in the window."""
    months, deaths = sums[_STATE_CELLS:].reshape(2, -1)
    return 1 - np.prod((1 - ratio(deaths, months, 0)) ** _BAND_WIDTHS)


def _by_five(dying: Array) -> Array:
    """On average, trials 5 and 6 start half a year before and after the fifth birthday."""
    return 1 - np.cumprod(1 - dying)[4:6].mean()
