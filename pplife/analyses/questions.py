"""What analyses by group share: the user's question, its models and tables, and their notes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache, partial
from itertools import chain
from typing import cast

import numpy as np
import pandas as pd

from pplife.analyses.by_level import StudyWork, Wanted, worked_out
from pplife.analyses.options import Options
from pplife.arrays import consecutive
from pplife.errors import DataError, require_one_of
from pplife.exposure.ages import covariate_notes
from pplife.exposure.bases import Bases, life_table_bases
from pplife.exposure.crossing import columns_behind, crossings_among
from pplife.exposure.groups import Group, Groups, group_names, thin_warnings
from pplife.exposure.layers import Layers
from pplife.exposure.population import Population, has_levels
from pplife.exposure.sample import Sample, samples_of
from pplife.exposure.spec import Formula, Spec, resolve
from pplife.exposure.windows import Cohort, Window
from pplife.inference.intervals import Support
from pplife.inference.methods import StandardErrors
from pplife.inference.statistic import Statistic
from pplife.labels.spelling import plain, require_name
from pplife.models.control import CONTROLS, Control, range_warnings, value_of
from pplife.models.formula import Terms, parse, variables_of, with_interactions
from pplife.models.model import ModelRecipe, recipe_of
from pplife.notes.phrases import TOTAL, Level, Option, Phrase, analysis_named
from pplife.notes.record import Note, note
from pplife.prediction.requests import TableRequest, request_for, study_of
from pplife.prediction.targets import Place, WindowStudy, table_at
from pplife.readers.parts import Women, changing_covariates, has_marriage
from pplife.report.names import PIT
from pplife.results.cautions import caution_notes, cautions_of, means_warnings
from pplife.results.computed import Context, DataSummary, PointEstimates, index_of
from pplife.results.durations import duration_warnings
from pplife.results.notes import (
    control_note,
    eventless_notes,
    implausible,
    method_notes,
    model_warnings,
    pooling_notes,
    sample_notes,
)
from pplife.results.support import support_of
from pplife.transitions import START_AGE


@dataclass(frozen=True)
class Question:
    names: Sequence[str]
    at: Mapping[str, Sequence[object]]
    full: ModelRecipe  # the controlled model
    control: Control
    spec: Spec
    settings: Mapping[str, object]  # as the user gave them

    @staticmethod
    def of(
        histories: Women,
        by: Formula,
        control: Control,
        formula: Formula,
        at: Mapping[str, Sequence[float]] | None,
        spec: Spec | None,
        states: Sequence[str] = (),
    ) -> Question:
        """`states` names covariates that the life table itself carries."""
        require_one_of("control", control, CONTROLS)
        known = histories.covariates
        names = group_names(by, known)
        values = {
            require_name(name, names, "by="): np.ravel(v).tolist() for name, v in (at or {}).items()
        }
        terms = _with_groups(parse(formula, known), names, known)
        used = columns_behind([*variables_of(terms), *states], known)
        changing = set(changing_covariates(histories)) & set(used)
        spec = resolve(spec, has_marriage(histories), bool(changing))
        if spec.method == "empirical":
            if values or formula or control == "standardized":
                raise DataError(
                    Phrase(
                        "{} takes covariates only as strata, so it has no {}, {} or control.",
                        Option("method", "empirical"),
                        Option("at"),
                        Option("formula"),
                    ),
                    Phrase("Use {}.", Option("method", "pait")),
                )
            control = "none"
        settings = {"by": names, "control": control, "formula": formula, "at": at, **asdict(spec)}
        return Question(names, values, recipe_of(terms, spec, known), control, spec, settings)

    def population(
        self, options: Options, histories: Women, more: Sequence[str] = ()
    ) -> Population:
        """`more` names covariates that the analysis itself needs."""
        covariates = list(dict.fromkeys([*self.full.variables, *self.names, *more]))
        return options.population(histories, covariates, set(self.names) - set(self.at))

    def require_method(self, analysis: str, *methods: str) -> None:
        if self.spec.method not in methods:
            raise DataError(
                Phrase(
                    "{} cannot use {}.",
                    analysis_named(analysis),
                    Option("method", self.spec.method),
                ),
                Phrase("Use {}.", Option("method", "pait")),
            )


@dataclass(frozen=True)
class FittedGroups:
    """One imputation's fitted models, with a study per window and a target per group."""

    studies: Sequence[WindowStudy]
    groups: Sequence[Group]  # of all the targets, study after study
    levels: Groups
    context: Context
    work: Sequence[StudyWork] = ()  # by study, if its tables are reported as they stand

    @property
    def places(self) -> dict[Group, Place]:
        places = [(i, j) for i, study in enumerate(self.studies) for j in range(len(study.targets))]
        return dict(zip(self.groups, places, strict=True))

    def stated(
        self,
        keys: Sequence[Sequence[tuple[str, str]]],
        statistic: Statistic,
        bases_of: Callable[[int, str], Mapping[str, Bases]] | None = None,
    ) -> PointEstimates:
        """`keys` lists each group's measures, in the order of the estimates.

        `bases_of` gives each level's, for a study and a covariate; by default a life table's.
        """
        bases_of = cache(bases_of or self._life_table_bases)
        supports: list[Support] = []
        places = consecutive(map(len, keys))
        for place, of_group, rows_of_group in zip(self.places.values(), keys, places, strict=True):
            study, table = self.studies[place[0]], table_at(self.studies, place)
            if (repeated := place[1] - study.first_places[place[1]]) > 0:
                supports.append(supports[-repeated])
                continue
            values, bases = statistic.values[rows_of_group], partial(bases_of, place[0])
            supports.append(support_of(study.sample, table, of_group, values, bases))
        index = index_of(zip(self.groups, keys, strict=True))
        rows = (index.measure == "tfr") & (index.key == "all")
        tfr = dict(zip(self.groups, statistic.values[rows], strict=True))
        named = [(Level(group.covariate, group.level), value) for group, value in tfr.items()]
        context = self.context.with_notes(means_warnings(tfr) + implausible(named))
        return PointEstimates(index, statistic, context, Support.joined(supports))

    def _life_table_bases(self, number: int, covariate: str) -> Mapping[str, Bases]:
        study = self.studies[number]
        return life_table_bases(study.sample, covariate, study.targets[0].scheme)


def _with_groups(terms: Terms, names: Sequence[str], known: Sequence[str]) -> Terms:
    """With each covariate in `by` that the formula does not mention.

    A crossed one is a covariate like any other, unless one of its parts is in the model too. Then
    it enters as its parts and all their interactions.
    """
    crossed = crossings_among(names, known)
    plain_names = [name for name in names if name not in {*crossed, *variables_of(terms)}]
    terms += parse(plain_names, known)
    uses = Counter([*variables_of(terms), *chain.from_iterable(crossed.values())])
    for name, parts in crossed.items():
        if all(uses[part] == 1 for part in parts):
            terms += parse([name], [name])
        else:
            terms = with_interactions(terms, parts)
    return terms


def fit_groups(
    samples: Sequence[Sample],
    question: Question,
    open_parity: int,
    errors: StandardErrors,
    wanted: Wanted | None = None,
) -> FittedGroups:
    """All the tables report transitions up to `open_parity`, so that they can be compared."""
    population = samples[0].population
    notes = sample_notes(samples) + population.level_warnings(question.names)
    if question.control != "none" and question.names:
        notes += population.model_warnings(question.full.variables)
    studies, work, cautions = [], [], {}
    for sample in samples:
        requests, outside_range = _requests(sample, question)
        scheme = sample.scheme.through(open_parity)
        if wanted is None:
            study = study_of(sample, list(requests.values()), scheme, errors.method == "linearized")
        else:
            study, of_study = worked_out(sample, list(requests.values()), scheme, wanted)
            work.append(of_study)
        studies.append(study)
        for (group, request), table in zip(requests.items(), study.tables, strict=True):
            cautions[group] = cautions_of(sample, table, request.values)
        notes += outside_range + model_warnings(sample, study.models) + duration_warnings(study)
        notes += covariate_notes(
            population, sample.exposure.window, sample.ages, question.names, scheme.max_age
        )

    levels = Groups(population, question.names)
    by_window = {sample.exposure.window.label: sample for sample in samples}
    women = pd.concat(
        [
            levels.distribution(w, levels.sums(s.women), levels.sums(s.weight))
            for w, s in by_window.items()
        ],
        ignore_index=True,
    )
    notes += (
        thin_warnings(women)
        + caution_notes(cautions)
        + eventless_notes(studies)
        + pooling_notes(dict(zip(cautions, (t for s in studies for t in s.tables), strict=True)))
    )
    context = Context(
        sample=women,
        ages={w: (START_AGE, s.scheme.max_age) for w, s in by_window.items()},
        method=method_notes(samples) + _control_notes(question),
        notes=notes + levels.notes(women, errors.method),
        dates={
            w: s.midpoint for w, s in by_window.items() if not isinstance(s.exposure.window, Cohort)
        },
        variant=PIT if question.spec.method == "pit" else "",
        numeric={
            name: {plain(value): cast(float, value) for value in values}
            for name, values in question.at.items()
            if not has_levels(population.patterns[name])
        },
        cautions=cautions,
        psus=levels.psus,
        data=DataSummary.of(population, [sample.exposure.window for sample in samples]),
    )
    return FittedGroups(studies, list(cautions), levels, context, work)


def fit_each_imputation(
    imputations: Sequence[Women],
    question: Question,
    windows: Sequence[Window],
    options: Options,
    layers: Layers | None = None,
    wanted: Wanted | None = None,
) -> list[FittedGroups]:
    populations = (question.population(options, h) for h in imputations)
    samples = [samples_of(population, windows, question.spec, layers) for population in populations]
    open_parity = max(sample.scheme.top for by_window in samples for sample in by_window)
    return [
        fit_groups(by_window, question, open_parity, options.errors, wanted)
        for by_window in samples
    ]


def _control_notes(question: Question) -> list[Note]:
    if question.spec.method == "empirical" and len(question.names) > 1:
        return [note("strata-not-controlled")]
    if question.control != "none" and question.names:
        return [control_note(question.control, question.full.variables, question.names)]
    return []


def _requests(sample: Sample, question: Question) -> tuple[dict[Group, TableRequest], list[Note]]:
    """The tables of one window, and warnings about values outside the data."""
    window, full = sample.exposure.window.label, question.full
    requests, warnings = (
        {Group(window, TOTAL, TOTAL, "none"): TableRequest(ModelRecipe(), {}, "none")},
        [],
    )
    if question.control == "means" and question.names and len(full.variables) > 1:
        requests[Group(window, TOTAL, TOTAL, "means")] = TableRequest(full, {}, "means")
    for name in question.names:
        column = sample.population.patterns[name][sample.women > 0]
        if name in question.at:
            if not question.at[name]:
                raise DataError(
                    Phrase("{} has no values for {!r}.", Option("at"), name), "Name at least one."
                )
            levels = list(dict.fromkeys(value_of(column, value) for value in question.at[name]))
            warnings += [item for value in levels for item in range_warnings(column, value)]
        else:
            levels = list(column.cat.remove_unused_categories().cat.categories)
        for level in levels:
            for control in dict.fromkeys(["none", question.control]):
                group = Group(window, name, plain(level), control)
                requests[group] = request_for(sample, full, name, level, control)
    return requests, warnings
