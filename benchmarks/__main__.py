import argparse
import os
import platform
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pplife
from benchmarks import (
    areas,
    census,
    children,
    coverage,
    fit_check,
    grid,
    groups,
    heavy_psu,
    life_course,
    over_time,
    own_questions,
    speed,
    validation,
    waiting,
)
from benchmarks.measuring import Surveys

BENCHMARKS = {
    "requests": waiting.requests,
    "two-workers": waiting.two_workers,
    "smoothing": waiting.smoothing,
    "mexico": waiting.mexico,
    "peers": speed.peers,
    "hard": speed.hard_cases,
    "errors": speed.linearized_errors,
    "other-errors": speed.other_errors,
    "jackknife": speed.jackknife,
    "corners": speed.corners,
    "reading": speed.reading,
    "national": speed.census_size,
    "districts": speed.districts,
    "parts": speed.parts,
    "census-speed": census.speed,
    "census-accuracy": census.accuracy,
    "coverage": coverage.study,
    "thin-levels": groups.thin_levels,
    "thin-windows": groups.thin_windows,
    "standardized": groups.standardized,
    "merged-profiles": groups.merged_profiles,
    "trend": over_time.trend,
    "completion": over_time.completion,
    "children": children.study,
    "analyses": over_time.speed,
    "fit-check": fit_check.study,
    "grid": grid.study,
    "every-measure": grid.every_measure,
    "test-size": own_questions.false_findings,
    "own-questions": own_questions.speed,
    "scenarios": own_questions.scenario_effects,
    "heavy-psu": heavy_psu.study,
    "areas": areas.accuracy,
    "areas-mexico": areas.mexico,
    "life-course": life_course.study,
    "validation": validation.study,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--largest", type=int, default=10_000_000, help="the most women to use")
    args = parser.parse_args()
    if unknown := set(args.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    print(
        f"{platform.machine()}, {os.cpu_count()} cores; Python {platform.python_version()}, "
        f"numpy {np.__version__}, pandas {pd.__version__}"
    )
    with tempfile.TemporaryDirectory() as folder:
        surveys = Surveys(Path(folder), args.largest)
        for name in args.names or BENCHMARKS:
            print(f"\n## {name}", flush=True)
            BENCHMARKS[name](surveys)


if __name__ == "__main__":
    main()
