"""The sentences that say how a life-table result was made, and what to beware of."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pplife.exposure.sample import Sample
from pplife.inference.targets import Study, Target, probabilities_of
from pplife.models.control import profile_of
from pplife.models.diagnostics import describe, levels_without_events, warnings_of
from pplife.models.model import Model
from pplife.results.computed import shape_of
from pplife.tables.chain import walk
from pplife.wording import listing

IMPLAUSIBLE_TFR = 13  # no population on record has come near
_UNOBSERVED = 0.02  # share of a table's years from age 15

_METHODS = {
    "pait": "P_ait life table (age, parity and duration)",
    "pit": "P_it life table (parity and duration)",
    "empirical": "Life table of the observed probabilities by age, parity and duration",
}
_CONTROLS = {
    "means": "the other covariates at their means among the women at risk",
    "standardized": "averaged over the women's own values of the other covariates",
}


def method_notes(samples: Sequence[Sample]) -> list[str]:
    spec = samples[0].exposure.spec
    parts = [_METHODS[spec.method], f"starting {'B-M, M-1' if spec.marriage else '0-1'}"]
    if samples[0].scheme.open:
        tops = dict.fromkeys(str(sample.scheme.top) for sample in samples)
        parts.append(f"one model from parity {' or '.join(tops)} on")
    if spec.max_duration:
        parts.append(f"intervals of up to {spec.max_duration} years")
    if spec.max_first_age:
        parts.append(f"first transition by age {spec.max_first_age}")
    if spec.interactions:
        parts.append("pairwise interactions")
    if spec.method != "empirical":
        parts.append(f"penalty {spec.penalty:g}")
    if not spec.flexible and spec.method != "empirical":
        parts.append("the papers' equation")
    return [f"{', '.join(parts)}.", f"Design: {samples[0].population.described}."]


def control_note(control: str, variables: Sequence[str]) -> str:
    if len(variables) == 1:
        return "With one covariate there is nothing to control for, so the two columns agree."
    return f"Controlled: one model of {listing(variables, 20)}, {_CONTROLS[control]}."


def sample_notes(samples: Sequence[Sample]) -> tuple[list[str], list[str]]:
    """Notes and warnings. What several windows say with other numbers is said once."""

    def once(by_window: Sequence[Sequence[str]]) -> list[str]:
        alike: dict[str, list[tuple[str, str]]] = {}
        for sample, texts in zip(samples, by_window, strict=True):
            for text in texts:
                label = sample.exposure.window.label
                alike.setdefault(text if label in text else shape_of(text), []).append(
                    (label, text)
                )
        found = []
        for (label, text), *others in alike.values():
            same = len(others) == len(samples) - 1 and all(own == text for _, own in others)
            where = (
                f"{label}, and much the same in {listing(own for own, _ in others)}"
                if others
                else label
            )
            found.append(text if same or label in text else f"{where}: {text}")
        return found

    notes, warnings = once([s.notes for s in samples]), once([s.warnings for s in samples])
    return [*samples[0].population.notes, *notes], warnings


def model_warnings(sample: Sample, models: Sequence[Model]) -> list[str]:
    window, empirical = sample.exposure.window.label, sample.exposure.spec.method == "empirical"
    found = [text for model in models for text in warnings_of(model, window, empirical)]
    shares = {describe(model): _unobserved_share(model) for model in models if empirical}
    if holes := [f"{name}: {share:.0%}" for name, share in shares.items() if share > _UNOBSERVED]:
        found.append(
            f"In {window!r}, the empirical table spends part of its years in states that no woman "
            f"was seen in ({listing(holes)}). They count as having no births, so the TFR is too "
            "low. Use method='pait' or larger groups."
        )
    return found


def eventless_notes(studies: Sequence[Study]) -> list[str]:
    """A sandwich sees no variation where a level has no events."""
    found: dict[str, dict[str, None]] = {}
    for model in (model for study in studies for model in study.models):
        for transition in model.transitions:
            for level in levels_without_events(model, transition):
                found.setdefault(level, {})[transition.label] = None
    if not found:
        return []
    named = (
        f"{level.replace('=', ' = ', 1)} ({listing(labels, 3)})" for level, labels in found.items()
    )
    error = "allows for that" if studies[0].sample.exposure.spec.flexible else "is too small"
    return [
        f"Some transitions have no events for a level: {listing(named, 6)}. Such a PPR rests on "
        f"the penalty, and its error {error}."
    ]


def _unobserved_share(model: Model) -> float:
    if model.transitions[0].design.grid.layer.any():  # its table moves between the layers
        return 0
    target = Target(0, profile_of(model, {}, "none"), model.scheme)
    at_risk = walk(probabilities_of([(model, target)], model.scheme), model.scheme).at_risk
    seen = [
        np.r_[transition.design.observed, True][transition.design.grid.point[0, 0]]
        for transition in model.transitions
    ]
    return float((at_risk * ~np.array(seen))[..., 5:].sum() / at_risk[..., 5:].sum())


def implausible(tables: Sequence[tuple[str, float]]) -> list[str]:
    wild = [f"{name}: {tfr:.1f}" for name, tfr in tables if tfr > IMPLAUSIBLE_TFR]
    if not wild:
        return []
    return [
        f"Some TFRs are beyond any population's ({listing(wild)}). The data are too thin for "
        "them; merge levels, or use a longer window."
    ]
