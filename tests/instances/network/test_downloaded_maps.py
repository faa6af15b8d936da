"""OpenStreetMap's files in the forms in which its servers and tools write them."""

import gzip
import json
import os
import re
import tempfile
from contextlib import nullcontext

import geopandas as gpd
import osmium
import pytest
import shapely
from pytest import approx

import mptsp_graph as mp
from tests.towns import osm_xml, place, stops_at

# From node 1 to node 2 it is one block by way 1, and else three by way 2.
NODES = {1: (0, 0), 2: (1, 0), 3: (0, 1), 4: (1, 1)}
WAYS = {1: [1, 2], 2: [1, 3, 4, 2]}
ROAD = {"highway": "residential"}
TOWN = osm_xml(NODES, [(refs, ROAD) for refs in WAYS.values()])
STOPS = stops_at(a=(0, 0), b=(1, 0))
SHORT, ROUND = 158, 602
TAG, ENDS = '<tag k="highway" v="residential"/>', '<nd ref="1"/><nd ref="2"/>'


def metres(network, stops=STOPS):
    G = mp.build_instance(network, stops, scenarios=1, paths=1)
    return approx([length for *_, length in G.edges(data="length")], abs=2)


def saved(folder, xml, name="town.osm", form=""):
    (source := folder / "source.osm").write_text(xml)
    if name == "town.osm":
        return source
    with osmium.SimpleWriter(osmium.io.File(folder / name, form)) as writer:
        osmium.apply(
            source, osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem")), writer
        )
    return folder / name


def lon_lat(node):
    return dict(zip(("lon", "lat"), place(*NODES[node]), strict=True))


@pytest.mark.parametrize("name", ["town.osm", "town.osh.pbf"])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("newer", "expected"),
    [
        (f'<way id="1" version="2">{ENDS}{TAG}<tag k="oneway" v="yes"/></way>', [SHORT, ROUND]),
        ('<way id="1" version="2" visible="false"/>', [ROUND, ROUND]),
        (f'<way id="1" version="2">{ENDS}<tag k="waterway" v="canal"/></way>', [ROUND, ROUND]),
    ],
)
def test_the_newest_version_of_a_way_holds(tmp_path, name, newest_first, newer, expected):
    mark = '<way id="1">' if newest_first else '<way id="2">'
    xml = TOWN.replace(mark, newer + mark).replace('<way id="1">', '<way id="1" version="1">')
    assert metres(saved(tmp_path, xml, name)) == expected


def test_a_barrier_that_a_later_version_took_away_is_passed(tmp_path):
    middle = '<node id="9" version="{}" lon="7.001" lat="45">{}</node>'
    bollard, plain = middle.format(1, '<tag k="barrier" v="bollard"/>'), middle.format(2, "")
    xml = TOWN.replace('<nd ref="1"/>\n<nd ref="2"/>', '<nd ref="1"/><nd ref="9"/><nd ref="2"/>')
    for nodes, expected in ((bollard, ROUND), (plain + bollard, SHORT)):
        assert metres(saved(tmp_path, xml.replace("<way", nodes + "<way", 1))) == [expected] * 2


@pytest.mark.parametrize("with_ids", [True, False])
def test_overpasss_out_geom_as_xml(tmp_path, with_ids):
    def placed(ref):
        name = f'ref="{ref[1]}" ' * with_ids
        return '<nd {}lat="{lat}" lon="{lon}"/>'.format(name, **lon_lat(int(ref[1])))

    xml = re.sub(r'<nd ref="(\d)"/>', placed, re.sub(r"(?s)<node.*</node>", "", TOWN))
    xml = xml.replace("</way>", '<tag k="oneway" v="-1"/><center lat="45" lon="7"/></way>', 1)
    assert metres(saved(tmp_path, xml)) == [ROUND, SHORT]


@pytest.mark.parametrize("name", ["export.json", "export.json.gz", "interpreter"])
@pytest.mark.parametrize("out", ["body", "geom", "tags geom"])
def test_overpasss_json(tmp_path, name, out):
    elements = [
        {"type": "way", "id": way, "tags": ROAD | {"oneway": "yes" if way == 1 else "no"}}
        | ({} if "tags" in out else {"nodes": refs})
        | ({"geometry": list(map(lon_lat, refs))} if "geom" in out else {})
        for way, refs in WAYS.items()
    ]
    elements += [{"type": "node", "id": n} | lon_lat(n) for n in NODES if out == "body"]
    text = json.dumps({"version": 0.6, "osm3s": {}, "elements": elements}, indent=2).encode()
    (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    assert metres(tmp_path / name) == [SHORT, ROUND]


@pytest.mark.parametrize(
    ("element", "message"),
    [({"type": "nod"}, "unknown type 'nod'"), ({"lon": float("nan")}, "no longitude and latitude")],
)
def test_a_damaged_element_is_not_passed_over(tmp_path, element, message):
    elements = [{"type": "node", "id": 1} | lon_lat(1) | element]
    (tmp_path / "town.json").write_text(json.dumps({"elements": elements}))
    with pytest.raises(mp.InputError, match=message):
        metres(tmp_path / "town.json")


def test_coordinates_on_the_ways_of_a_pbf(tmp_path):
    whole = saved(tmp_path, TOWN, "whole.osm.pbf", "pbf,locations_on_ways=true")
    ways = osmium.io.File(tmp_path / "ways.osm.pbf", "pbf,locations_on_ways=true")
    with osmium.SimpleWriter(ways) as writer:
        osmium.apply(osmium.io.Reader(whole, osmium.osm.WAY), writer)
    assert metres(tmp_path / "ways.osm.pbf") == [SHORT, SHORT]


def test_a_download_that_was_cut_short_is_refused_in_overpasss_words(tmp_path):
    remark = "runtime error: Query timed out after 26 seconds."
    (tmp_path / "town.json").write_text(json.dumps({"elements": [], "remark": remark}))
    xml = saved(tmp_path, TOWN.replace("</osm>", f"<remark> {remark} </remark></osm>"))
    for file in (xml, tmp_path / "town.json"):
        with pytest.raises(mp.InputError, match=f"incomplete.*{remark}"):
            metres(file)


@pytest.mark.parametrize("word", ["Århus Øst", "東京", "Sa\u0303o", os.fsdecode(b"K\xf6ln")])
def test_paths_with_letters_outside_ascii(tmp_path, monkeypatch, word):
    saved(tmp_path, TOWN, "streets.osm.pbf")
    lines = [shapely.LineString([place(*NODES[n]) for n in refs]) for refs in WAYS.values()]
    for ending in ("gpkg", "shp"):
        gpd.GeoDataFrame(geometry=lines, crs=4326).to_file(tmp_path / f"streets.{ending}")
    points = gpd.points_from_xy(STOPS.lon, STOPS.lat)
    gpd.GeoDataFrame(STOPS[["id"]], geometry=points, crs=4326).to_file(tmp_path / "stops.fgb")
    files, folder = list(tmp_path.iterdir()), tmp_path / word
    try:
        folder.mkdir()
    except OSError:
        pytest.skip("This file system takes only UTF-8.")
    for file in files:
        file.rename(folder / f"{word} {file.name}")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    for name in ("source.osm", "streets.osm.pbf"):
        assert metres(folder / f"{word} {name}") == [SHORT, SHORT]
    for name in ("streets.gpkg", "streets.shp"):
        refusal = pytest.raises(mp.InputError, match=r"path is not UTF-8.*Rename")
        with nullcontext() if word.isprintable() else refusal:
            assert metres(folder / f"{word} {name}", folder / f"{word} stops.fgb") == [SHORT] * 2
