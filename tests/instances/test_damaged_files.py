"""Whatever is done to a file, reading and using it works or raises one of the package's errors."""

import zipfile

import osmnx as ox
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mptsp_graph as mp
from mptsp_graph.model.overview import Overview
from tests.samples import (
    CVRPLIB,
    SIPLIB,
    SOLOMON,
    SQUARE,
    TSPLIB,
    TSPTW,
    time_dependent_instance,
    zipped,
)
from tests.towns import grid_town, osm_xml, town_stops

JUNK = [
    b"",
    b"-",
    b"nan",
    b"9" * 12,
    b"1e999",
    b'"',
    b"\n",
    b",",
    b"\xff",
    b"\0",
    b"null",
    b"x",
    b"0",
]
TEXTS = {
    "box.tsp": TSPLIB,
    "windows.txt": TSPTW,
    "solomon.txt": SOLOMON,
    "fleet.vrp": CVRPLIB,
    "square.csv": SQUARE,
    "osrm.json": '{"durations": [[0, 5], [6, 0]]}',
}
edits = st.lists(
    st.tuples(st.integers(0, 10**6), st.integers(0, 6), st.sampled_from(JUNK)),
    min_size=1,
    max_size=3,
)


def damage(content, changes):
    for seed, length, junk in changes:
        at = seed * 7919 % len(content)
        content = content[:at] + junk + content[at + length :]
    return content


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    G, stops = mp.generate_instance(3, scenarios=2, paths=1), town_stops().head(3)
    plan = mp.solve(G, deadline="2h")
    for ending in ("mptsp", "graphml", "csv", "parquet"):
        mp.write_instance(G, folder / f"city.{ending}")
    mp.export_plan(G, plan, folder / "plan.json")
    mp.train_surrogate(G, "linear", options={"tours": 20}).save(folder / "linear.model")
    mp.write_instance(time_dependent_instance(["08:00", "09:00"]), folder / "clock.csv")
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    zipped(folder / "two.zip", {name: SIPLIB[name] for name in ("prob.txt", "Scenario1.dat")})
    stops.to_wkt().to_csv(folder / "stops.csv", index=False)
    stops.to_file(folder / "stops.geojson")
    (folder / "traffic.csv").write_text(
        "u,v,date,hour,kph\n100,101,2024-02-01,8,20\n101,100,2024-02-02,9,9.5\n"
    )
    ring = [([1, 2, 3, 1], {"highway": "primary", "maxspeed": "30"})]
    (folder / "town.osm").write_text(osm_xml({1: (0, 0), 2: (3, 1), 3: (5, 5)}, ring))
    ox.save_graphml(grid_town(2), folder / "town.graphml")

    def instance(path):
        mp.solve(mp.read_instance(path))

    def build(network=None, stops=stops, **options):
        mp.solve(
            mp.build_instance(
                network or grid_town(), stops, paths=1, max_snap_distance=5000, **options
            )
        )

    return folder, {
        **dict.fromkeys(
            ["city.mptsp", "city.graphml", "city.csv", "city.parquet", "two.zip"],
            instance,
        ),
        **dict.fromkeys([*TEXTS, "clock.csv"], lambda path: Overview.of(mp.read_instance(path))),
        "box.tsp": instance,
        "plan.json": lambda path: mp.evaluate(G, mp.read_plan(path)).facts(),
        "linear.model": lambda path: mp.solve(G, method="linear", options={"model": path}),
        **dict.fromkeys(
            ["stops.csv", "stops.geojson"], lambda path: build(stops=path, scenarios=1)
        ),
        **dict.fromkeys(["town.osm", "town.graphml"], lambda path: build(path, scenarios=1)),
        "traffic.csv": lambda path: build(traffic=path),
    }


@pytest.mark.parametrize(
    "name",
    [
        *("city.mptsp", "city.graphml", "city.csv", "city.parquet", "two.zip", "clock.csv", *TEXTS),
        *("plan.json", "linear.model", "stops.csv", "stops.geojson"),
        *("town.osm", "town.graphml", "traffic.csv"),
    ],
)
@settings(max_examples=60)
@given(changes=edits)
def test_only_package_errors_are_raised(samples, tmp_path, name, changes):
    folder, uses = samples
    source, target = folder / name, tmp_path / name
    if zipfile.is_zipfile(source) and changes[0][1]:
        # Damage a member and pack it again, or the zip's checksum would catch everything.
        with zipfile.ZipFile(source) as archive:
            files = {member: archive.read(member) for member in archive.namelist()}
        member = list(files)[changes[0][0] % 2 and changes[0][0] % len(files)]
        zipped(target, files | {member: damage(files[member], changes)})
    else:
        target.write_bytes(damage(source.read_bytes(), changes))
    try:
        uses[name](target)
    except mp.MptspError as error:
        assert len(str(error).split()) > 4
