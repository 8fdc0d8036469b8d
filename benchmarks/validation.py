"""Each outside value beside ours. The tests hold them to their tolerances."""

import pandas as pd

import pplife
from benchmarks.measuring import heading, row
from pplife import Cohort, Spec, YearsBefore, tempo
from truths.outside import (
    COHORTS,
    DHS,
    EDUCATION,
    NAMES,
    PERIODS,
    PRINTED,
    TEHRAN,
    counted_levels,
    one,
    pick,
    ratios,
    real_surveys,
)

DATA = DHS.parent


def _show(label, outside, *ours):
    """`outside` is text, so that ours get the digits that it was published with."""
    digits = len(outside.partition(".")[2])
    row(label, outside, *(f"{value:.{digits}f}" for value in ours))


def _show_each(label, names, outside, ours):
    for name, theirs, own in zip(names, outside.split(), ours, strict=True):
        _show(f"{label}, {name}", theirs, own)


def _life_tables(surveys):
    heading("cohort", "counted", '`"empirical"`', "default model")
    specs = Spec(method="empirical"), Spec()
    for name, (ages, _, children, mac, *_) in COHORTS.items():
        window, label = Cohort(aged=ages), f"{NAMES[name]}, aged {ages[0]}-{ages[1]}"
        tables = [pplife.fit(surveys[name], window=window, spec=s).life_table() for s in specs]
        _show(f"{label}: children", f"{children:.6f}", *(table.tfr for table in tables))
        _show(f"{label}: mean age", f"{mac:.4f}", *(table.mac for table in tables))
    window = Cohort(aged=(40, 44))
    fits = [pplife.fit(surveys["nsfg"], "education", window=window, spec=s) for s in specs]
    for level, children in EDUCATION.items():
        found = (fit.life_table(education=level).tfr for fit in fits)
        _show(f"NSFG, {level}: children", f"{children:.4f}", *found)
    heading("cohort", "levels", "children", "mean age", "PPR 2-3")
    for name, (ages, *_) in COHORTS.items():
        own = counted_levels(surveys[name], ages)
        gaps = own.tfr / own.counted_tfr - 1, own.mac - own.counted_mac, own.ppr - own.counted_ppr
        tfr, mac, ppr = (gap.abs().max() for gap in gaps)
        row(NAMES[name], len(own), f"{tfr:.1%}", f"{mac:.2f}", f"{ppr:.3f}")
    heading("period TFR", "separate implementation", "pplife")
    for name, marriage, trial, _ in PERIODS:
        table = pplife.fit(surveys[name], spec=Spec(marriage=marriage)).life_table()
        _show(
            f"{NAMES[name]}, from {'B-M' if marriage else '0-1'}",
            str(trial).ljust(4, "0"),
            table.tfr,
        )


def _rates(surveys):
    heading("measure", "R package", "pplife")
    recent, places = YearsBefore(0, 3), ["total", "urban", "rural"]
    found = pick(pplife.direct_rates(pplife.read_dhs(DHS, stratum="v024"), "v025", window=recent))
    _show_each("TFR, 3 years", places, "4.718102 3.508184 5.702618", found.estimate)
    _show_each("its error", places, "0.194922 0.281364 0.142597", found.se)
    periods = pick(
        pplife.direct_rates(surveys["dhs"], window=[YearsBefore(0, 5), YearsBefore(5, 10)])
    )
    _show_each("TFR", periods.window, "4.886015 5.998659", periods.estimate)
    married = pplife.direct_rates(pplife.read_dhs(DATA / "dhs_ever_married.csv"), window=recent)
    _show("TFR, ever-married sample, 3 years", "2.404", one(married).estimate)


def _companions(surveys):
    heading("measure", "published or counted", "pplife")
    for label, result in {
        "from the printed B*": pplife.birth_intervals(TEHRAN[["months"]].assign(**{"B*": PRINTED})),
        "from the counts": pplife.birth_intervals(TEHRAN, women=350),
    }.items():
        _show(f"Tehran quintum, {label}", "0.9269", one(result, "quintum").estimate)
        _show(f"Tehran trimean, {label}", "27.35", one(result, "trimean").estimate)
    third = pplife.birth_intervals(surveys["colombia"], "v703", order=3)
    for measure, outside in {"quintum": "0.823 0.793 0.677", "trimean": "22.6 24.9 22.9"}.items():
        found = pick(third, measure, "3").set_index("level").estimate[["Rural", "Town", "City"]]
        _show_each(f"Colombia {measure}, third birth", found.index.str.lower(), outside, found)
    rates, years = pd.read_csv(DATA / "us_asfr_1917_1980.csv"), [1935, 1945, 1955]
    adjusted = tempo.bongaarts_feeney(rates).tfr[years]
    _show_each("US adjusted TFR", years, "1.9406 2.2346 3.2781", adjusted)
    _show("US cohort of 1903, children", "2.4419", tempo.cohort_fertility(rates).cfr[1903])
    alive = pd.read_csv(DATA / "us_female_survivors_2002.txt", sep=r"\s+", header=None)
    level = pplife.replacement_level(
        rates.query("year == 1980").set_index("age").asfr, survivors=alive
    )
    _show("US NRR, rates of 1980 and survivors of 2002", "0.88936", level.nrr)
    _show("its replacement level", "2.0790", level.tfr)


def _errors(surveys):
    heading("jackknife over linearized error", "total", "lowest level", "highest level")
    dhs, by = surveys["dhs"], ["v106", "v025", "v190"]
    heavy = dhs.women.groupby("psu").weight.sum().idxmax()
    rest = dhs.subset(lambda women: women.psu != heavy)
    for label, found in {
        "NSFG": ratios(surveys["nsfg"], ["education", "residence"]),
        "DHS model": ratios(dhs, by),
        "DHS model without its heaviest PSU": ratios(
            pplife.read_histories(rest.women, rest.births), by
        ),
    }.items():
        levels = found.drop("total", level="level")
        row(label, *(f"{x:.2f}" for x in (found["total", "none"], levels.min(), levels.max())))


def study(_):
    if not DHS.exists():
        print("Skipped: the outside data sets are not in ../shared/data.")
        return
    surveys = real_surveys()
    for part in (_life_tables, _rates, _companions, _errors):
        part(surveys)
