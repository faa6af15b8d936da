"""`--codes` explains a layer in any language, and each message's advice works."""

import ast
import re
import shlex
import subprocess

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network.layers.codes import CLASS, Codes, codes_option, match_key
from mptsp_graph.runtime.option_names import command_line
from tests.instances.network.layers.test_layouts import (
    BLOCK,
    CORNER,
    CRS,
    coded,
    random_town,
    true_graph,
)
from tests.instances.network.layers.test_lines import STOPS, block, lengths
from tests.instances.network.layers.test_publishers import (
    AGAINST,
    ALONG,
    OPEN,
    OVER,
    SHUT,
    UNDER,
    crossing,
    warnings,
)
from tests.towns import grid_town, stops_at


def messages(caplog, layer, **options):
    """The warnings and the error of a build, worded for the command line."""
    caplog.clear()
    with command_line():
        try:
            lengths(layer, **options)
        except mp.InputError as error:
            return f"{warnings(caplog)}\n{error}"
    return warnings(caplog)


def advised_arguments(message, answers):
    """The lines of options in a message, with each ? filled in, as a shell would split them."""
    lines = " ".join(re.findall(r"(?m)^  (--.*)$", message))
    for value, meaning in answers.items():
        lines = re.sub(rf"(?<=[:,]){re.escape(value)}=\?", f"{value}={meaning}", lines)
    return shlex.split(lines)


def as_keywords(arguments):
    options = {"columns": {}, "codes": []}
    for flag, value in zip(arguments[::2], arguments[1::2], strict=True):
        if flag == "--column":
            options["columns"].update([value.split("=", 1)])
        elif flag == "--codes":
            options["codes"].append(value)
        else:
            options[flag[2:].replace("-", "_")] = value
    return options


@pytest.mark.parametrize(
    ("columns", "codes", "expected"),
    [
        (
            {"objektart": ["Treppe", "Kreisstraße"]},
            "class:Treppe=steps,Kreisstraße=secondary",
            SHUT,
        ),
        ({"art": ["FUSSWEG", "Straße"]}, "Class: fußweg = Footway , strasse=living street,", SHUT),
        ({"nature": ["Route empierrée", "Route"]}, {"class": {"route empierree": "track"}}, SHUT),
        ({"x": ["Weg, Pfad", "B: Land"]}, "class:Weg, Pfad=path,B: Land=primary", SHUT),
        ({"x": ["b<=1,5 m", "breit"]}, 'class:"b<=1,5 m"=path', SHUT),
        ({"種別": ["階段", "道路"]}, ["class:階段=steps", "class:道路=road"], SHUT),
        ({"x": ["a", "A"]}, "class:a=steps,A=road", SHUT),
        ({"x": [None, "Weg"]}, "class:=none,Weg=road", SHUT),
        ({"highway": ["footway", "residential"]}, "class:footway=service", OPEN),
        ({"type": ["A", "A"], "x": ["Senda", "Calle"]}, "class:Senda=path", SHUT),
        ({"x": ["Privatweg", "Weg"]}, ["class:Weg=road", "access:Privatweg=no,Weg=yes"], SHUT),
        ({"sentido": ["Único", "Doble"]}, "direction:unico=forward,doble=both", ALONG),
        ({"sentido": [2.0, 0.0], "carriles": [1, 2]}, "direction:0=both,2=backward", AGAINST),
        ({"VT": ["01", "00"]}, {"direction": {1: "forward", 0.0: "both"}}, ALONG),
        ({"oneway": [1, 2]}, "oneway:1=backward,2=both", AGAINST),
        ({"oneway": ["zeitweise", "no"]}, "direction:zeitweise=closed", SHUT),
        ({"oneway": ["hin", None]}, "direction:hin=forward", ALONG),
        ({"DIR": ["E", "N"]}, "direction:E=forward,N=both", ALONG),
        ({"acceso": ["Vecinos", "Libre"]}, "access:Vecinos=destination,Libre=yes", SHUT),
        ({"access": ["Libre", "Libre"]}, "access:Libre=yes", OPEN),
        ({"gesperrt": [True, False]}, {"access": {True: False, False: True}}, SHUT),
    ],
    ids=str,
)
def test_codes_explain_a_column_that_is_found_by_its_values(columns, codes, expected):
    assert lengths(block(**columns), codes=codes) == approx(expected, abs=1)


@pytest.mark.parametrize(
    ("columns", "codes", "metres"),
    [
        ({"lage": ["Boden", "Brücke", "Boden"]}, "level:Boden=ground,Brücke=bridge", UNDER),
        ({"lage": ["Boden", "Furt", "Boden"]}, "level:Boden=0,Furt=0", OVER),
        ({"level": ["0", "unten", "0"]}, {"level": {"unten": -1}}, UNDER),
        ({"F_ELEV": ["a", "b", "a"], "T_ELEV": ["a", "b", "a"]}, "level:a=0,b=0", OVER),
    ],
    ids=str,
)
def test_codes_give_levels(columns, codes, metres):
    found = lengths(crossing(**columns), stops_at(a=(0, 0), b=(1, -1)), codes=codes)
    assert found == approx([metres] * 2, abs=1)


@pytest.mark.parametrize(
    ("columns", "answers", "expected"),
    [
        (
            {"objektart": ["Treppe", "Kreisstraße"]},
            {"Treppe": "steps", "Kreisstraße": "road"},
            SHUT,
        ),
        ({"種別": ["階段", "道路"], "oneway": [0, 0]}, {"階段": "steps", "道路": "road"}, SHUT),
        ({"class": ["Nature Trail", "Local"]}, {"Nature Trail": "path", "Local": "road"}, SHUT),
        ({"type": ["Escalier", "service"]}, {"Escalier": "steps"}, SHUT),
        (
            {"Tipo de vía": ["Senda, peatonal", "Vía"]},
            {"Senda, peatonal": "path", "Vía": "road"},
            SHUT,
        ),
        ({"fahrtrichtung": ["hin", "beide"]}, {"hin": "forward", "beide": "both"}, ALONG),
        ({"two_way": [0, 1]}, {"0": "forward", "1": "both"}, ALONG),
        ({"oneway": [2, 1]}, {"2": "backward", "1": "both"}, AGAINST),
        ({"oneway": ["N", None]}, {}, SHUT),
        ({"acceso": ["No", "Sí"]}, {"No": "no", "Sí": "yes"}, SHUT),
        ({"access": ["Libre", "yes"]}, {"Libre": "yes", "yes": "yes"}, OPEN),
        ({"drivable": ["nie", "immer"]}, {"nie": "no", "immer": "yes"}, SHUT),
        ({"Closed": ["in winter", None]}, {"in winter": "no"}, SHUT),
        ({"drivable": ["y", "y"], "Veh restrict": ["l'hiver", None]}, {}, SHUT),
        ({"drivable": ["y", "y"], "restriction": [7, None]}, {}, SHUT),
    ],
    ids=str,
)
def test_following_the_advice_gives_the_right_lengths(columns, answers, expected, caplog):
    layer = block(**columns)
    options = as_keywords(advised_arguments(messages(caplog, layer), answers))
    caplog.clear()
    assert lengths(layer, **options) == approx(expected, abs=1)
    assert not warnings(caplog)


def test_the_advice_in_python_is_python(caplog):
    layer = block(objektart=["Treppe", "Straße"])
    lengths(layer)
    [line] = re.findall(r"(?m)^  (columns=.*)$", warnings(caplog))
    call = ast.parse(f"f({line.replace('Treppe=?', 'Treppe=steps').replace('?', 'road')})")
    options = {word.arg: ast.literal_eval(word.value) for word in call.body[0].value.keywords}
    assert lengths(layer, **options) == approx(SHUT, abs=1)


def test_the_advice_to_decline_a_role_ends_the_warning(caplog):
    layer = block(gebiet=["Nord", "Süd"])
    declined = re.findall(r"--column (\S+)=none", messages(caplog, layer))
    assert declined == ["network.class", "network.direction"]
    assert not messages(caplog, layer, columns=dict.fromkeys(declined, "none"))


def test_the_advice_for_both_ends_names_both(caplog):
    layer = crossing(BEG_ZLEV=[0, 1, 1], END_ZLEV=[0, 1, 0])
    stops = stops_at(a=(0, 0), b=(1, -1))
    options = as_keywords(advised_arguments(messages(caplog, layer, stops=stops), {}))
    assert lengths(layer, stops, **options) == approx([UNDER] * 2, abs=1)


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"Drive Time": [9, 1]}, {}),
        ({"TravelTime": [9, 1]}, {}),
        ({"Fahrt Minutes": [9, 1]}, {"speed_column": "Fahrt Minutes"}),
        ({"dauer": [9, 1]}, {"columns": {"time": "dauer"}}),
    ],
    ids=str,
)
def test_the_advice_for_a_time_includes_its_unit(columns, named, caplog):
    layer = block(**columns)
    advice = re.search(r'--column ("[^"]*"|[^ ,]*)', messages(caplog, layer, **named))[0]
    assert lengths(layer, **as_keywords(shlex.split(advice))) == approx(SHUT, abs=1)


def bd_topo(town):
    """The town in the schema of France's BD TOPO. Its walks are stairways or closed to cars."""
    is_walk = town.way == "walk"
    is_stairs = is_walk & (is_walk.cumsum() % 2 == 1)
    is_barred = is_walk & ~is_stairs
    columns = {
        "cleabs": [f"TRONROUT{row:016}" for row in town.index],
        "nature": np.where(is_stairs, "Escalier", "Route à 1 chaussée"),
        "nom_voie_ban_gauche": [f"Rue {row % 3}" for row in town.index],
        "importance": (town.index % 3 + 3).astype(str),
        "position_par_rapport_au_sol": np.where(town.index == 0, "Gué ou radier", "0"),
        "nombre_de_voies": town.index % 2 + 1,
        "sens_amenagement_cyclable_gauche": "Sens direct",
        "sens_de_circulation": coded(
            town, "Double sens", "Sens direct", "Sens inverse", "Sans objet"
        ),
        "acces_pieton": "Libre",
        "acces_vehicule_leger": np.where(is_barred, "Physiquement impossible", "Libre"),
    }
    return gpd.GeoDataFrame(columns, geometry=town.geometry)


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("ending", ["gpkg", "shp"])
def test_bd_topo_is_read_by_filling_in_the_printed_lines(ending, mptsp):
    town = random_town(3)
    town = town.assign(u=town.n0, v=town.n1, kph=3.6)  # No bridge, and a second is a metre.
    layer = bd_topo(town)
    assert {"Escalier", "Physiquement impossible"} <= set(layer.to_numpy(str).ravel())
    layer.to_file(f"routes.{ending}")
    corners = [(0, 1), (1, 0), (3, 2), (2, 3), (0, 2)]
    stops = pd.DataFrame(CORNER + BLOCK * np.array(corners), columns=["x", "y"])
    stops.assign(id=[10 + 10 * x + y for x, y in corners]).to_csv("stops.csv", index=False)
    command = f"build --network routes.{ending} --stops stops.csv --crs EPSG:{CRS} --paths 1"
    command = [*command.split(), "--scenarios", "200", "-o", "out.mptsp"]
    answers = {
        **{"Escalier": "steps", "Route à 1 chaussée": "residential", "Gué ou radier": "ground"},
        **{"Double sens": "both", "Sens direct": "forward", "Sens inverse": "backward"},
        **{"Sans objet": "both", "Libre": "yes", "Physiquement impossible": "no"},
    }
    with command_line():
        second = mptsp(*command, *advised_arguments(mptsp(*command).err, answers))
    assert second.status == 0, second.err
    assert "understood" not in second.err
    expected = dict(nx.all_pairs_dijkstra_path_length(true_graph(town)))
    for origin, destination, metres in mp.read_instance("out.mptsp").edges(data="length"):
        assert metres == approx(expected[int(origin)][int(destination)], rel=1e-3)


def test_the_printed_line_is_safe_in_a_shell(caplog, tmp_path):
    values = ["$(touch hit) `touch hit` l'été!", '"a"=b,\n\x1b c; touch hit \\']
    layer = block(**{"type $(touch hit)": values})
    [line] = re.findall(r"(?m)^  (--.*)$", messages(caplog, layer))
    line = line.replace("=?", "=steps", 1).replace("=?", "=road")
    shell = subprocess.run(
        ["sh", "-c", rf"printf '%s\n' {line}"], cwd=tmp_path, capture_output=True, check=True
    )
    assert not list(tmp_path.iterdir())
    options = as_keywords(shell.stdout.decode().splitlines())
    assert lengths(layer, **options) == approx(SHUT, abs=1)


@given(st.lists(st.text("aé=,:\"' $1.\n", max_size=6), min_size=1, max_size=4, unique_by=match_key))
def test_any_values_survive_the_printed_line(values):
    with command_line():
        _, text = shlex.split(codes_option(CLASS, values))
    meanings = ["steps", "path", "primary", "service"][: len(values)]
    for meaning in meanings:
        text = text.replace("=?", f"={meaning}", 1)
    assert Codes(text).decode(CLASS, pd.Series(values)).tolist() == meanings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"codes": "Treppe=steps"}, "must be a role, a colon"),
        ({"codes": "class:Treppe"}, "no meaning for 'Treppe'"),
        ({"codes": "class:Treppe=?"}, "no meaning for the class value 'Treppe'.*steps"),
        ({"codes": "klass:Treppe=steps"}, "Did you mean 'class'"),
        ({"codes": "class:Treppe=stufen"}, "Unknown meaning 'stufen'.*Choose from motorway"),
        ({"codes": "class:Treppe=steps,direction:1=both"}, "a meaning for direction"),
        ({"codes": ["class:Treppe=steps", "class:Treppe=road"]}, "two meanings"),
        ({"codes": {"class": "Treppe=steps"}}, "codes cannot be"),
        ({"codes": "class:Trepe=steps"}, "no column holds the class value 'Trepe'"),
        ({"codes": "class:Trepe=steps", "class_column": "art"}, "holds 'Treppe', 'Weg'"),
        ({"codes": "class:Treppe=steps", "class_column": "none"}, "given as none"),
        ({"codes": "direction:1=both,2=forward"}, "several columns: a, b.*network.direction"),
        ({"codes": "direction:2=both", "oneway_column": "a"}, r"with '3' may be driven"),
        ({"codes": "direction:1=both", "oneway_column": "b"}, r"with '0' may be driven"),
        ({"codes": "access:0=yes", "columns": {"access": "b"}}, r"with '1' may be driven"),
    ],
    ids=str,
)
def test_mistakes_in_codes_are_explained(options, message):
    with pytest.raises(mp.InputError, match=message):
        lengths(block(art=["Treppe", "Weg"], a=[2, 3], b=[1, 0]), **options)


def test_a_code_that_matches_nothing_is_named(caplog):
    found = lengths(block(art=["Treppe", "Weg"]), codes="class:Treppe=steps,Weg=road,Pfda=path")
    assert found == approx(SHUT, abs=1)
    assert "no line has the class value 'Pfda'" in warnings(caplog)


def test_codes_are_refused_for_what_is_no_layer():
    with pytest.raises(mp.InputError, match="is for a network that is a layer"):
        lengths(grid_town(), codes="class:Treppe=steps")
    with pytest.raises(mp.InputError, match="leave out"):
        mp.build_instance(None, STOPS, times=pd.DataFrame(), codes="class:Treppe=steps")


def test_match_traffic_takes_codes():
    layer = block(id=["short", "round"], art=["Treppe", "Weg"])
    traffic = pd.DataFrame({"id": ["short", "round"], "speed_kph": 20})
    survey = mp.match_traffic(layer, traffic, codes="class:Treppe=steps,Weg=road")
    assert list(survey.unmatched["name"]) == ["short"]
