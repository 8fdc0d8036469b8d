"""The public interface as plain data. Run it as a program to record a release.

python -m tests.released.describe > tests/released/COMMIT/interface.json
"""

import argparse
import dataclasses
import inspect
import json
import warnings

import pandas as pd

import pplife
from pplife import YearsBefore, tempo
from pplife.cli.arguments import build_parser
from pplife.notes.catalogue import NOTE_TYPES

TIDY = ["comparison", "tempo_adjusted", "rates", "intervals"]
TIDY += ["trend", "change", "completion", "sex_preference", "child_loss"]
TIDY += ["small_areas", "life_course", "indicators", "quality"]


def results():
    """One of each kind of object that a call returns, or that a user constructs."""
    h = pplife.simulate(1500, seed=1)
    periods = [YearsBefore(0, 5), YearsBefore(5, 10)]
    comparison = pplife.compare(h, ["education", "residence"], window=periods)
    fit = pplife.fit(h, "residence")
    table = fit.life_table()
    children = pplife.simulate(1500, seed=1, child_mortality=0.1)
    divorcing = pplife.simulate(1500, seed=1, divorce=0.03)
    districts = h.assign(district=(h.women.psu % 6).astype(str))
    return {
        "small_areas": pplife.small_areas(districts, "district", above=3),
        "life_course": pplife.life_course(divorcing, "marital", "residence"),
        "indicators": pplife.survey_indicators(children, "residence"),
        "quality": pplife.data_quality(children),
        "chapter": pplife.fertility_report(h, "residence", se=None, fit_check=False),
        "trend": pplife.trend(h, "residence", years=(2017, 2019)),
        "change": pplife.explain_change(h, "residence", window=periods[::-1]),
        "completion": pplife.complete_cohorts(h, "residence"),
        "sex_preference": pplife.sex_preference(children, "residence"),
        "child_loss": pplife.child_loss(children, "residence", mortality=0.05),
        "histories": h,
        "check": h.check(),
        "comparison": comparison,
        "table": comparison.table(),
        "tempo_adjusted": comparison.tempo_adjusted(),
        "rates": pplife.direct_rates(h, "residence"),
        "intervals": pplife.birth_intervals(h, "residence"),
        "fit": fit,
        "diagnostics": fit.diagnostics,
        "model": fit.models["1-2"]._results,
        "life_table": table,
        "replacement": pplife.replacement_level(table, survivors={0: 1, 60: 0.9}),
        "adjustment": tempo.zeng_land([0.7, 0.5], r=[0.1, 0.2]),
        "truth": pplife.simulation.truth(n=100),
        "census": pplife.simulation.census(20, seed=1),
        "age": pplife.Age("x"),
        "spec": pplife.Spec(),
        "years_before": YearsBefore(),
        "period": pplife.Period(2000, 2004),
        "cohort": pplife.Cohort(aged=(45, 49)),
    }


def parameters(function):
    """'name', 'name=default', and for keyword-only parameters the same after '*'."""
    found = []
    for p in inspect.signature(function).parameters.values():
        mark = {p.KEYWORD_ONLY: "*", p.VAR_POSITIONAL: "...", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        found.append(mark + p.name + ("" if p.default is p.empty else f"={p.default!r}"))
    return found


def calls(objects):
    """The parameters of every public function and method; None for other names."""
    found = {}
    for module in (pplife, pplife.tempo, pplife.simulation):
        for name in module.__all__:
            item = getattr(module, name)
            built = name in ("Age", "Cohort", "Period", "Spec", "YearsBefore")
            has_parameters = built or inspect.isfunction(item)
            found[f"{module.__name__}.{name}"] = parameters(item) if has_parameters else None
    for label, item in objects.items():
        own = [kind for kind in type(item).__mro__ if kind.__module__.startswith("pplife")]
        names = {name for kind in own for name in vars(kind)}
        if dataclasses.is_dataclass(item):
            names |= {field.name for field in dataclasses.fields(item)}
        for name in sorted(name for name in names if not name.startswith("_")):
            member = getattr(item, name)
            found[f"{label}.{name}"] = parameters(member) if inspect.isroutine(member) else None
    return found


def flags():
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {(action.option_strings or [action.dest])[-1]}": {
            "takes": f"{action.nargs}, default {action.default!r}, required {action.required}",
            "choices": list(action.choices or []),
        }
        for name, command in commands.choices.items()
        for action in command._actions
    }


def frames(objects):
    found = {
        f"{label}.to_frame": item.to_frame()
        for label, item in objects.items()
        if hasattr(item, "to_frame")
    }
    sides = "residence", "rural", "urban"
    for name in ("contrast", "explained", "decompose"):
        found[f"comparison.{name}"] = getattr(objects["comparison"], name)(*sides)
    for label in TIDY:
        found[f"{label}.sample"] = objects[label].sample
        found[f"{label}.cautions"] = objects[label].cautions
    rates = pd.DataFrame(
        [(y, a, 1, 0.1, 0.2) for y in range(1950, 2010, 5) for a in range(15, 50, 5)],
        columns=["year", "age", "order", "asfr", "intensity"],
    )
    return found | {
        "comparison.notes_frame": objects["comparison"].notes_frame(),
        "comparison.fit_check": objects["comparison"].fit_check(),
        "fit.fit_check": objects["fit"].fit_check(),
        "small_areas.ranks": objects["small_areas"].ranks(),
        "small_areas.probability_above": objects["small_areas"].probability_above(3),
        "life_course.shares": objects["life_course"].shares(),
        "quality.completeness": objects["quality"].completeness,
        "histories.changes": objects["histories"].changes,
        "histories.stays": objects["histories"].stays,
        "trend.unobserved": objects["trend"].unobserved,
        "sex_preference.test": objects["sex_preference"].test(),
        "histories.women": objects["histories"].women,
        "histories.births": objects["histories"].births,
        "intervals.life_table": objects["intervals"].life_table(order=2),
        "fit.observed": objects["fit"].observed(),
        "model.hazard_ratios": objects["model"].hazard_ratios(),
        "model.wald_tests": objects["model"].wald_tests(),
        "life_table.probabilities": objects["life_table"].probabilities,
        "bongaarts_feeney": tempo.bongaarts_feeney(rates).to_frame(),
        "kohler_ortega": tempo.kohler_ortega(rates).to_frame(),
        "cohort_fertility": tempo.cohort_fertility(rates),
        "ryder": tempo.ryder(rates),
        "schoen": tempo.schoen(rates),
    }


def labels(frame):
    """The groups of a tidy frame, and its measures with their keys."""
    groups = frame[["window", "covariate", "level", "control"]].agg(" | ".join, axis=1)
    keys = frame.groupby("measure", sort=False).key.unique().map(" | ".join)
    return [*groups.unique(), *(f"{measure}: {own}" for measure, own in keys.items())]


def interface():
    objects = results()
    tables = frames(objects)
    return {
        "calls": calls(objects),
        "flags": flags(),
        "columns": {name: list(frame) for name, frame in tables.items()},
        "labels": {name: labels(objects[name].to_frame()) for name in TIDY},
        "notes": {code: kind.meaning for code, kind in NOTE_TYPES.items()},
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    sections = []
    for section, entries in interface().items():
        lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
        sections.append(f' "{section}": {{\n' + ",\n".join(lines) + "\n }")
    print("{\n" + ",\n".join(sections) + "\n}")
