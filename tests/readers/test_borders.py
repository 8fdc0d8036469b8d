"""Which column and layer of the borders name the areas, and neighbours as people type them."""

import shutil

import geopandas
import pytest
from shapely import box

from pplife import DataError
from pplife.files.borders import read_borders
from pplife.files.neighbours import pairs_in

CODES, NAMES = ["1", "2", "3"], ["Alta", "Baja", "Río Frío"]


def borders(**columns):
    size = len(next(iter(columns.values())))
    return geopandas.GeoDataFrame(
        columns, geometry=[box(i, 0, i + 1, 1) for i in range(size)], crs=4326
    )


def places(source, areas, name_column=None, names=None):
    shapes, notes = read_borders(source, areas, name_column, names)
    return shapes.bounds.minx[areas].tolist(), [item.code for item in notes]


def test_a_row_number_is_no_evidence():
    both = borders(POLY_ID=[1, 2, 3], other=[3, 1, 2])
    assert places(both, CODES) == ([1, 2, 0], ["borders-read", "borders-ambiguous"])
    with pytest.raises(DataError, match="POLY_ID.*counts the rows"):
        places(both.drop(columns="other"), CODES)
    assert places(both, CODES, "POLY_ID") == ([0, 1, 2], [])
    assert places(borders(CVE_ENT=["01", "02", "03"]), CODES)[0] == [0, 1, 2]


def test_two_columns_that_differ_are_refused():
    with pytest.raises(DataError, match="'a' and 'b'"):
        places(borders(a=[2, 1, 3], b=[3, 1, 2]), CODES)


def test_the_layer_of_the_areas_is_found_in_a_zip_with_a_folder(tmp_path):
    (folder := tmp_path / "data" / "inside").mkdir(parents=True)
    borders(COUNTRY=["Land"]).to_file(folder / "gadm.gpkg", layer="ADM_0")
    borders(NAME_1=NAMES * 2).to_file(folder / "gadm.gpkg", layer="ADM_2")
    borders(NAME_1=NAMES[::-1]).to_file(folder / "gadm.gpkg", layer="ADM_1")
    for source in (
        folder / "gadm.gpkg",
        shutil.make_archive(tmp_path / "z", "zip", tmp_path / "data"),
    ):
        assert places(source, NAMES) == ([2, 1, 0], ["borders-read"])


def test_names_match_across_accents_but_not_vowel_signs():
    assert places(borders(name=["ALTA", "BAJA", "RIO FRIO"]), ["3 - Río Frío"])[0] == [2]
    with pytest.raises(DataError, match="no match"):
        places(borders(name=["बूंदी", "आगरा"]), ["बांदा", "आगरा"])


def test_two_areas_cannot_share_a_shape():
    with pytest.raises(DataError, match="cannot share"):
        places(borders(name=NAMES), [*NAMES, "Nueva"], names={"Nueva": "Baja"})


@pytest.mark.parametrize(
    "text",
    [
        "Alta,Baja\nAlta,Río Frío\n",
        "area,neighbour\nAlta,Baja\nAlta,Río Frío\nIsla,\n",
        'area,neighbours\nAlta,"Baja, Rio Frio"\n',
        "area,neighbour,km\nAlta,Baja,12\nAlta,Río Frío,3\n",
        "area,first,second\nAlta,Baja,Río Frío\n",
    ],
)
def test_neighbours_as_people_type_them(tmp_path, text):
    (path := tmp_path / "n.csv").write_text(text, encoding="utf-8")
    assert pairs_in(path, [*NAMES, "Isla"], None)[0] == [("Alta", "Baja"), ("Alta", "Río Frío")]
