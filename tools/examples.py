"""Runs a page's examples: its Python blocks, and the `pplife` lines of its shell blocks.

A text block right below an example holds its output. Every file that the examples read is
simulated, whatever its name.
"""

import contextlib
import io
import re
import shlex
import warnings
from pathlib import Path

import geopandas
import matplotlib.pyplot as plt
import pandas as pd
import pyreadstat
import shapely

import pplife
from pplife.cli import main
from tests.helpers import as_dhs, as_mics, in_parts

ROOT = Path(__file__).resolve().parents[1]
_EXAMPLE = re.compile(r"(```(python|sh)\n(.*?)```\n)(\n```text\n.*?```\n)?", re.DOTALL)


def pages():
    return [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run(text, folder):
    """The page with the output that its examples give now."""
    names = {}

    def rerun(match):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            if match[2] == "python":
                exec(match[3], names)
            for line in match[3].replace("\\\n", " ").splitlines() * (match[2] == "sh"):
                if line.startswith("pplife ") and main(shlex.split(line, comments=True)[1:]):
                    raise RuntimeError(f"This example fails: {line}")
        shown = "".join(line.rstrip() + "\n" for line in output.getvalue().splitlines())
        return match[1] + f"\n```text\n{shown}```\n" * bool(match[4])

    with contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", pplife.PplifeWarning)
        _write_files(folder)
        try:
            return _EXAMPLE.sub(rerun, text)
        finally:
            plt.close("all")


def _write_files(folder):
    survey = pplife.simulate(3000, seed=1)
    women, births = survey.women, survey.births
    women.to_csv(folder / "women.csv", index=False)
    births.to_csv(folder / "births.csv", index=False)
    _write_dhs(folder / "ZZIR62FL.DTA")
    _write_borders(folder / "districts.geojson")
    changes = women.dropna(subset="married")[["id", "married"]].rename(columns={"married": "date"})
    changes.assign(marital="married").to_csv(folder / "changes.csv", index=False)
    for name, table in zip(("wm.sav", "bh.sav"), as_mics(survey), strict=True):
        pyreadstat.write_sav(table, str(folder / name))
    in_parts(women, births, women.stratum // 3, folder / "census")
    pplife.simulation.census(1500, seed=1).persons.to_csv(folder / "persons.csv", index=False)


def _write_dhs(path):
    survey = pplife.simulate(6000, seed=1, child_mortality=0.1)
    women, births = survey.women, survey.births
    births["place"] = births.groupby("id").cumcount(ascending=False) + 1
    births["b4"], births["b5"] = births.sex.cat.codes + 1, births.died.isna().astype(int)
    births["b7"] = births.died - births.date
    children = births.pivot(index="id", columns="place", values=["b4", "b5", "b7"])
    children.columns = [f"{name}_{place:02d}" for name, place in children.columns]
    dhs = as_dhs(survey).join(children, on="caseid")
    dhs = dhs.assign(v000="ZZ6", v190=women.wealth, v024=women.stratum // 3, v157=women.id % 3)
    dhs["v106"] = dhs.v106.cat.rename_categories({"none": "no education", "degree": "higher"})
    # The districts run from the most urban to the most rural.
    rurality = (women.residence == "rural") + (women.psu * 37 % 100) / 70
    dhs["sdist"] = "District " + (1 + pd.qcut(rurality, 12, labels=False)).astype(str)
    labels = {"v106": "Highest educational level", "v025": "Type of place of residence"}
    dhs.to_stata(path, write_index=False, variable_labels=labels)


def _write_borders(path):
    shapes = [shapely.box(i // 3, i % 3, i // 3 + 1, i % 3 + 1) for i in range(12)]
    names = [f"DISTRICT {i + 1}" for i in range(12)]
    geopandas.GeoDataFrame({"name": names}, geometry=shapes, crs=4326).to_file(path)
