"""One town, written in each publisher's layout, has the legs that NetworkX finds in it."""

import itertools
import json

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network.layers.layouts import NETWORK_ROLES
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.traffic.links.columns import TRAFFIC_ROLES
from mptsp_graph.parsing.tables.roles import NamedColumns
from mptsp_graph.parsing.tables.table import Table

SIDE, BLOCK, MPH = 4, 200, 1.609344
CRS, CORNER = 32618, np.array([500_000, 4_430_000])  # UTM is all but true at its middle.


def random_town(seed):
    """Streets on a grid. The middle of the second row is a bridge, with a point at the crossing."""
    random = np.random.default_rng(seed)
    streets = []
    for ends in nx.grid_2d_graph(SIDE, SIDE).edges:
        a, b = ends[:: random.choice([1, -1])]
        on_rim = any(a[k] == b[k] and a[k] in (0, SIDE - 1) for k in (0, 1))
        up = [int(end == (1, 1) and a[1] == b[1]) for end in (a, b)]
        inner = random.choice(["both", "along", "against", "walk"])
        streets.append(
            {
                "geometry": shapely.LineString(CORNER + BLOCK * np.array([a, b])),
                "way": "both" if on_rim or (1, 1) in ends else str(inner),
                "mph": int(random.choice([15, 25, 35])),
                "z0": up[0],
                "z1": up[1],
                "n0": 10 + 10 * a[0] + a[1],
                "n1": 10 + 10 * b[0] + b[1],
            }
        )
    town = gpd.GeoDataFrame(streets, crs=CRS)
    return town.assign(u=town.n0 + 100 * town.z0, v=town.n1 + 100 * town.z1, kph=town.mph * MPH)


def coded(town, *codes):
    return town.way.map(dict(zip(("both", "along", "against", "walk"), codes, strict=True)))


def seconds(town):
    return 3.6 * BLOCK / town.kph


def overture(t):
    def denied(heading):
        return [{"access_type": "denied", "when": {"heading": heading}}]

    return {
        "subtype": "road",
        "class": coded(t, "residential", "primary", "motorway", "steps"),
        "access_restrictions": coded(t, None, denied("backward"), denied("forward"), None),
        "speed_limits": [[{"max_speed": {"value": mph, "unit": "mph"}}] for mph in t.mph],
        "connectors": [
            [{"connector_id": f"c{u}", "at": 0.0}, {"connector_id": f"c{v}", "at": 1.0}]
            for u, v in zip(t.u, t.v, strict=True)
        ],
    }


LAYOUTS = {
    "Overture": overture,
    # TIGER has no directions or speeds, so its users add them.
    "TIGER": lambda t: {
        "MTFCC": coded(t, "S1100", "S1400", "S1200", "S1710"),
        "TNIDF": t.u,
        "TNIDT": t.v,
        "oneway": coded(t, "", "yes", "-1", ""),
        "speed_mph": t.mph,
    },
    "NG911": lambda t: {
        "NGUID": [f"RCL{row}" for row in t.index],
        "RoadClass": coded(t, "Primary", "Local", "Ramp", "Walkway/Pedestrian Trail"),
        "OneWay": coded(t, "B", "FT", "TF", "B"),
        "SpeedLimit": t.mph,
        "FromLevel": t.z0,
        "ToLevel": t.z1,
    },
    "HERE": lambda t: {
        "LINK_ID": t.index + 700,
        "DIR_TRAVEL": coded(t, "B", "F", "T", "B"),
        "AR_AUTO": coded(t, "Y", "Y", "Y", "N"),
        "FR_SPD_LIM": t.kph.where(t.way != "against", 0),
        "TO_SPD_LIM": t.kph.where(t.way != "along", 0),
        "REF_IN_ID": t.u,
        "NREF_IN_ID": t.v,
    },
    "Esri": lambda t: {
        "Oneway": coded(t, None, "FT", "TF", "N"),
        "FT_Minutes": seconds(t) / 60,
        "TF_Minutes": seconds(t) / 60,
        "F_ELEV": t.z0,
        "T_ELEV": t.z1,
    },
    "LION": lambda t: {
        "TrafDir": coded(t, "T", "W", "A", "P"),
        "FeatureTyp": "0",
        "RW_TYPE": coded(t, " 2", " 1", " 9", " 1"),
        "POSTED_SPEED": t.mph.astype(str),
        **{"NodeIDFrom": t.n0, "NodeIDTo": t.n1},
        **{"NodeLevelF": t.z0.map({0: "M", 1: "Q"}), "NodeLevelT": t.z1.map({0: "M", 1: "Q"})},
    },
    "OS Highways": lambda t: {
        "directionality": coded(
            t, "both directions", "in direction", "in opposite direction", "both directions"
        ),
        "routeHierarchy": coded(t, "Motorway", "A Road", "Minor Road", "Local Road"),
        "operationalState": coded(t, "Open", "Open", "Open", "Under Construction"),
        **{"startNode": t.n0, "endNode": t.n1, "speed_mph": t.mph},
        **{"startGradeSeparation": t.z0, "endGradeSeparation": t.z1},
    },
    "pgRouting": lambda t: {
        **{"source": t.u, "target": t.v, "maxspeed_forward": t.kph, "maxspeed_backward": t.kph},
        "cost": coded(t, 1, 1, -1, -1),
        "reverse_cost": coded(t, 1, -1, 1, -1),
    },
}


def written(town, layout, folder, ending):
    layer = gpd.GeoDataFrame(LAYOUTS[layout](town), geometry=town.geometry)
    path = folder / f"streets.{ending}"
    if ending == "parquet":
        layer.to_parquet(path)
        return path
    for name in layer.columns.intersection(["access_restrictions", "speed_limits", "connectors"]):
        layer[name] = [json.dumps(cell) if isinstance(cell, list) else None for cell in layer[name]]
    layer.to_file(path, **({"driver": "OpenFileGDB"} if ending == "gdb" else {}))
    return path


def true_graph(town):
    G = nx.DiGraph()
    for street, time in zip(town.itertuples(), seconds(town), strict=True):
        if street.way in ("both", "along"):
            G.add_edge(street.u, street.v, weight=time)
        if street.way in ("both", "against"):
            G.add_edge(street.v, street.u, weight=time)
    return G


def least_seconds(G, stops):
    return [nx.dijkstra_path_length(G, a, b) for a, b in itertools.permutations(stops, 2)]


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("seed", "ending"), list(enumerate(["gpkg", "shp", "parquet", "gdb"])))
def test_every_layout_in_every_format_gives_the_same_times(layout, seed, ending, tmp_path, caplog):
    town = random_town(seed)
    if (layout, ending) == ("Overture", "shp"):  # A shapefile has no room for its rules.
        ending = "fgb"
    with caplog.at_level("INFO"):
        network = read_streets(written(town, layout, tmp_path, ending))
    assert f"in the layout of {layout}" in caplog.text
    assert "not understood" not in caplog.text
    G = nx.DiGraph()
    G.add_weighted_edges_from(zip(network.tails, network.heads, network.free_seconds, strict=True))
    columns, rows = ((network.points[network.first_point[:-1]] - CORNER) / BLOCK).round().T
    junctions = dict(zip(10 + 10 * columns + rows, network.tails, strict=True))
    rim = [node for node in junctions if node // 10 in (1, SIDE) or node % 10 in (0, SIDE - 1)]
    assert len(rim) == 4 * (SIDE - 1)
    found = least_seconds(G, [junctions[node] for node in rim])
    assert found == approx(least_seconds(true_graph(town), rim), rel=1e-3)


def test_every_layout_builds_the_same_legs(tmp_path):
    town = random_town(9)
    places = CORNER + BLOCK * np.array([(0, 1), (1, 0), (3, 2), (2, 3)])
    stops = pd.DataFrame(places, columns=["x", "y"]).assign(id=list("abcd"))
    legs = {}
    for layout in LAYOUTS:
        path = written(town, layout, tmp_path, "parquet")
        G = mp.build_instance(path, stops, crs=CRS, paths=1, scenarios=200)
        legs[layout] = [metres for *_, metres in G.edges(data="length")]
    assert legs == dict.fromkeys(LAYOUTS, approx(legs["Esri"]))


def layout_of(roles, headers):
    found = roles.find(Table("a table", pd.DataFrame(columns=list(headers))), NamedColumns())
    return found.layout and found.layout.name


@pytest.mark.parametrize("roles", [NETWORK_ROLES, TRAFFIC_ROLES], ids=lambda roles: roles.table)
def test_no_layout_is_taken_for_another_or_known_by_one_column(roles):
    for layout in roles.layouts:
        groups = [group.split("|") for group in layout.signature]
        for headers in itertools.product(*groups):
            assert layout_of(roles, dict.fromkeys(headers)) == layout.name, headers
        for header in itertools.chain(*groups):
            assert layout_of(roles, [header]) is None, header


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ("NGUID Dir_Travel OneWay SpeedLimit RoadClass", "NG911"),
        ("NGUID Dir_Travel OneWay LINK_ID MTFCC TLID", "NG911"),
        ("LINK_ID DIR_TRAVEL ST_NAME F_ZLEV T_ZLEV", "HERE"),
        ("source target reverse_cost MTFCC TLID", "pgRouting"),
        ("source target reverse_cost osm_id fclass", "pgRouting"),
        ("id class subtype F_ELEV T_ELEV", "Esri"),
        ("Dir_Travel St_Name oneway", None),
        ("FCLASS oneway speed", None),
        ("class subtype oneway", None),
        ("road_function directionality", None),
    ],
)
def test_a_column_that_publishers_share_does_not_decide_the_layout(headers, expected):
    assert layout_of(NETWORK_ROLES, headers.split()) == expected
