"""`combine`: several results side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from pplife.errors import DataError, announce
from pplife.inference.intervals import Support
from pplife.inference.joined import Joined
from pplife.labels.spelling import tidy
from pplife.notes.phrases import listing
from pplife.notes.record import Note, note
from pplife.report.names import MIXED
from pplife.results.computed import Context, EstimatesWithErrors
from pplife.results.estimate import Estimate
from pplife.results.estimates import Estimates, view_of
from pplife.results.picking import known_name, narrowed
from pplife.results.view import Presentation, View

RESULT = "result"


class Combined(Estimates):
    """The results of `combine`. Tables and plots show each result as they show a window."""

    def __init__(self, _results: Mapping[str, Estimates]) -> None:
        self._results, views = dict(_results), {name: view_of(r) for name, r in _results.items()}
        windows = {name: list(view.frame.window.unique()) for name, view in views.items()}
        # By the label that stands in for them: each result's name, and its own window.
        self._sides = {f"{name}: {w}": (name, w) for name, own in windows.items() for w in own}
        first = next(iter(views.values()))
        common = [m for m in first.measures if all(m in view.measures for view in views.values())]
        if not common:
            raise DataError("These results have no measure in common.", "Show each by itself.")
        presentation = Presentation(common[0], every_window=True)
        self._view = View(_joined(views), presentation, replace(first.style, title=None))

    def to_frame(self) -> pd.DataFrame:
        """The rows of all the results, with a last column ``result``."""
        return self._restored(super().to_frame())

    def estimate(
        self, measure: str | None = None, values: Mapping[str, object] | None = None, /, **more: Any
    ) -> Estimate:
        """As `Estimates.estimate`, of the result that ``result=`` names."""
        if RESULT not in more:
            raise DataError(
                f"Say which result with result=: {listing(map(repr, self._results), 20)}."
            )
        name = known_name(pd.DataFrame({RESULT: list(self._results)}), RESULT, more.pop(RESULT))
        return self._results[name].estimate(measure or self._view.headline, values, **more)

    def contrast(
        self, covariate: str, level: object, reference: object, **more: Any
    ) -> pd.DataFrame:
        """As `Estimates.contrast`, within each result; ``contrast("result", a, b)`` between two."""
        if covariate != RESULT:
            return self._restored(super().contrast(covariate, level, reference, **more))
        names = self._one_window_each()
        sides = (x if x is None else self._label(names, x) for x in (level, reference))
        frame = super().contrast("window", *sides, **more)
        return self._restored(frame.assign(reference=frame.reference.map(names.result)))

    def equality_test(self, covariate: str, **more: Any) -> pd.DataFrame:
        """As `Estimates.equality_test`, within each result; with "result", between them."""
        if covariate != RESULT:
            return self._restored(super().equality_test(covariate, **more))
        self._one_window_each()
        return super().equality_test("window", **more)

    def _one_window_each(self) -> pd.DataFrame:
        if len(self._sides) > len(self._results):
            raise DataError(
                "Some of these results have several windows.",
                "Take each figure with estimate(result=, window=), and subtract them.",
            )
        return pd.DataFrame(list(self._sides.values()), list(self._sides), [RESULT, "window"])

    def _label(self, names: pd.DataFrame, name: object) -> str:
        return str(narrowed(names, RESULT, name).index[0])

    def _restored(self, frame: pd.DataFrame) -> pd.DataFrame:
        if "window" not in frame:
            return frame
        name, window = zip(*frame.window.map(self._sides.get), strict=True)
        return frame.assign(window=window, result=name)


def combine(results: Mapping[str, Estimates]) -> Combined:
    """Set results side by side in one table or figure: nested models, methods or countries.

    The keys of `results` name them. A note says where their ages or their open parities differ.
    """
    if not isinstance(results, Mapping) or not results:
        raise DataError("combine takes named results, as in combine({'Model 1': a, 'Model 2': b}).")
    for name, result in results.items():
        if not isinstance(result, Estimates) or isinstance(result, Combined):
            raise DataError(
                f"{name!r} is a {type(result).__name__}, which cannot be combined.",
                "Give results of compare, direct_rates or another analysis by group, all in one "
                "call.",
            )
    return Combined({tidy(name): result for name, result in results.items()})


def _joined(views: Mapping[str, View]) -> EstimatesWithErrors:
    parts = [_relabelled(view.computed, name) for name, view in views.items()]
    contexts = [part.context for part in parts]
    summaries = [context.data for context in contexts if context.data]
    data = None
    if summaries:
        data = replace(
            summaries[0],
            note=note("combined", results=listing(views, 20)),
            notes=(),
            covariates=[name for summary in summaries for name in summary.covariates],
            windows=_merged(summary.windows for summary in summaries),
            titles=_merged(summary.titles for summary in summaries),
            months=_merged(summary.months for summary in summaries),
        )
    variants = {context.variant for context in contexts}
    context = Context(
        sample=pd.concat([context.sample for context in contexts], ignore_index=True),
        ages=_merged(context.ages for context in contexts),
        method=_said_once({name: [*c.method] for name, c in zip(views, contexts, strict=True)}),
        notes=[*announce(_differences(views)), *(item for c in contexts for item in c.notes)],
        settings={
            "results": list(views),
            "by": list(dict.fromkeys(chain(*(v.used for v in views.values())))),
        },
        n_jobs=contexts[0].n_jobs,
        data=data,
        variant=variants.pop() if len(variants) == 1 else MIXED,
        cautions=_merged(context.cautions for context in contexts),
        numeric=_merged(context.numeric for context in contexts),
    )
    uncertainty = Joined([(part.uncertainty, np.arange(len(part.values))) for part in parts])
    uncertainty.notes = ()
    return EstimatesWithErrors(
        pd.concat([part.index for part in parts], ignore_index=True),
        np.concatenate([part.values for part in parts]),
        uncertainty,
        context,
        Support.joined(part.support for part in parts),
        np.hstack(
            [np.full((2, len(p.values)), np.nan) if p.limits is None else p.limits for p in parts]
        ),
    )


def _merged(mappings: Iterable[Mapping[Any, Any]]) -> dict[Any, Any]:
    return {key: value for mapping in mappings for key, value in mapping.items()}


def _said_once(notes: Mapping[str, Sequence[Note]]) -> list[Note]:
    """What is not true of all the results is said under the names of those that it is true of."""
    owners: dict[Note, list[str]] = {}
    for name, own in notes.items():
        for item in own:
            owners.setdefault(item, []).append(name)
    return [
        item if len(names) == len(notes) else item.coming_from(listing(names, 20))
        for item, names in owners.items()
    ]


def _relabelled(computed: EstimatesWithErrors, name: str) -> EstimatesWithErrors:
    """With the result's name before each window's."""
    context, data, prefix = computed.context, computed.context.data, f"{name}: "

    def by_window(mapping: Mapping[str, Any]) -> dict[str, Any]:
        return {prefix + window: value for window, value in mapping.items()}

    def own(item: Note) -> Note:
        about = [
            subject._replace(window=prefix + window)
            for subject in item.about
            for window in ([subject.window] if subject.window else computed.index.window.unique())
        ]
        return replace(item, about=tuple(about)).coming_from(name)

    sample = context.sample
    context = replace(
        context,
        sample=sample.assign(window=prefix + sample.window.astype(str)) if len(sample) else sample,
        ages=by_window(context.ages),
        method=[*([data.note] if data else []), *context.method, *computed.uncertainty.notes],
        notes=[own(item) for item in (*(data.notes if data else ()), *context.notes)],
        data=data and replace(data, windows=by_window(data.windows), months=by_window(data.months)),
        cautions={g._replace(window=prefix + g.window): c for g, c in context.cautions.items()},
    )
    return replace(
        computed,
        index=computed.index.assign(window=prefix + computed.index.window),
        context=context,
    )


def _differences(views: Mapping[str, View]) -> list[Note]:
    ages = {
        name: listing(sorted({stop for _, stop in view.context.ages.values()}))
        for name, view in views.items()
        if view.context.ages
    }
    orders = {
        name: view.frame.key[view.frame.measure == "tfr"].unique() for name, view in views.items()
    }
    highest = {name: keys[-1] for name, keys in orders.items() if len(keys) > 1}
    return [
        note(code, results=listing((f"{value} in {name}" for name, value in by_result.items()), 20))
        for code, by_result in (("combined-ages", ages), ("combined-parities", highest))
        if len(set(by_result.values())) > 1
    ]
