"""The plugin in real QGIS, installed from its zip: in QGIS's Python, and through `qgis_process`."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import psutil
import pytest
import shapely
import typer

from mptsp_graph.cli.main import app, run
from tests.qgis import QGIS_PYTHON, qgis_environment, require_qgis, run_in_qgis
from tests.towns import place, town_stops

# Records its arguments and environment, keeps the layers that it is given, and plans nothing.
STAND_IN = """
import json, os, shutil, sys, time
folder = os.path.dirname(sys.argv[0])
with open(os.path.join(folder, "calls.jsonl"), "a") as calls:
    print(json.dumps([sys.argv[1:], list(os.environ), os.getpid()]), file=calls)
for option, _, value in (argument.partition("=") for argument in sys.argv):
    if option == "--stops":
        shutil.copy(value, folder)
if "--hang" in sys.argv:
    print("Warning: hanging", file=sys.stderr, flush=True)
    time.sleep(600)
"""
SESSION = """
import zipfile
import qgis.utils
from qgis.PyQt.QtCore import QDateTime, QTime
sys.path.append(os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"))
import processing
from processing.core.ProcessingConfig import ProcessingConfig
from processing.gui.Postprocessing import handleAlgorithmResults

os.chdir(arguments["folder"])
ProcessingConfig.initialize()
zipfile.ZipFile("mptsp-qgis.zip").extractall("plugins")
sys.path.append(os.path.abspath("plugins"))
qgis.utils.plugin_paths = [sys.path[-1]]
qgis.utils.updateAvailablePlugins()
assert qgis.utils.loadPlugin("mptsp") and qgis.utils.startProcessingPlugin("mptsp")
registry, project = QgsApplication.processingRegistry(), QgsProject.instance()
os.environ.update(dict.fromkeys(["PYTHONHOME", "PYTHONPATH", "GDAL_DRIVER_PATH"], "/of/qgis"))

class Feedback(QgsProcessingFeedback):
    def pushWarning(self, text):
        if text == "Warning: hanging":
            self.cancel()

def error_of(name, **values):
    context, feedback = QgsProcessingContext(), Feedback()
    context.setProject(project)
    try:
        processing.run(f"mptsp:{name}", values, context=context, feedback=feedback)
    except QgsProcessingException as error:
        return str(error)
    handleAlgorithmResults(registry.algorithmById(f"mptsp:{name}"), context, feedback)

fields = "fid:integer&field=-kg:integer&field=opens:time&field=closes:time&field=due:datetime"
stops = QgsVectorLayer(f"Point?crs=EPSG:4326&field=id:string&field={fields}", "Orders", "memory")
project.addMapLayer(stops)
stops.startEditing()
for name, point in arguments["stops"]:
    feature = QgsFeature(stops.fields())
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*point)))
    feature.setAttributes([name, 1, 1, QTime(8, 0), QTime(9, 30), QDateTime(2027, 3, 1, 9, 0)])
    stops.addFeature(feature)
assert stops.commitChanges()
stops.selectByExpression("id != 'e'")
selected = QgsProcessingFeatureSourceDefinition(stops.id(), True)
closures = QgsVectorLayer("Polygon?crs=EPSG:4326", "Roadworks", "memory")
feature = QgsFeature()
feature.setGeometry(QgsGeometry.fromWkt(arguments["closure"]))
closures.dataProvider().addFeature(feature)

result = {}
result["planned"] = error_of(
    "plan_routes", STOPS=selected, STREETS="streets.gpkg", CLOSURES=closures, DEPOT="-1",
    WINDOWS=["opens", "closes"], DEMAND=["-kg"], CAPACITY="3", VEHICLES="2", SERVICE_TIME="2min",
    TIME_LIMIT=0.5, OUTPUT="my project.gpkg", PAGE="{name} page.html",
)
result["legend"] = [
    [layer.name(), layer.source().rpartition("=")[2], layer.renderer().type()]
    for layer in project.layerTreeRoot().layerOrder() if layer is not stops
]
least = {"STOPS": stops, "NETWORK": "streets.gpkg", "OUTPUT": "unused.gpkg", "LOAD": False}
result["bad_depot"] = error_of("plan_routes", **least, DEPOT="nowhere")
result["no_network"] = error_of("plan_routes", STOPS=stops, OUTPUT="unused.gpkg")
result["two_networks"] = error_of("plan_routes", **least, STREETS="streets.gpkg")
stops.removeSelection()
result["no_selection"] = error_of("plan_routes", **least | {"STOPS": selected})

ProcessingConfig.setSettingValue("MPTSP_COMMAND", os.path.abspath("gone"))
result["missing"] = error_of("plan_routes", **least)
ProcessingConfig.setSettingValue("MPTSP_COMMAND", os.path.abspath("stand in/mptsp"))
plugin = qgis.utils.plugins["mptsp"]
plugin.unload()
plugin.initGui()  # The setting must outlive the provider.
result["stand_in"] = [
    error_of("build_network", NETWORK="streets.gpkg", TRAFFIC=["a.csv", "b"], OUTPUT="n.network"),
    error_of("compare_surrogates", **least | {"OUTPUT": "c.html"}, METHODS=[0, 3], REPEATS=2),
]
result["cancelled"] = error_of("plan_routes", **least, BUILD_OPTIONS="--hang")
result["options"] = [
    [command, option]
    for algorithm in registry.providerById("mptsp").algorithms()
    for command, options in algorithm._options.items()
    for option in options.values() if option
]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The plugin's zip and a small town, under a name that a shell would misread."""
    require_qgis()
    folder = tmp_path_factory.mktemp("qgis") / "Århus & 東京 $x"
    assert run(["qgis-plugin", "-o", str(folder / "mptsp-qgis.zip")]) == 0
    blocks = [(place(a, b), place(a + 1, b)) for a in range(5) for b in range(6)]
    blocks += [(place(a, b), place(a, b + 1)) for a in range(6) for b in range(5)]
    streets = gpd.GeoDataFrame(geometry=shapely.linestrings(blocks), crs=4326)
    streets.assign(highway="residential").to_file(folder / "streets.gpkg")
    town_stops().to_file(folder / "my project.gpkg", layer="stops")
    town_stops().to_file(folder / "stops.geojson")
    return folder


@pytest.fixture(scope="module")
def session(folder):
    """What happened in one QGIS session, which tries the plugin in many ways."""
    stand_in = folder / "stand in" / "mptsp"
    stand_in.parent.mkdir()
    stand_in.write_text(f"#!{sys.executable}{STAND_IN}")
    stand_in.chmod(0o755)
    stops = town_stops().replace({"id": {"d": "-1"}})
    result = run_in_qgis(
        SESSION,
        folder=folder,
        stops=[(stop.id, stop.geometry.coords[0]) for stop in stops.itertuples()],
        closure=shapely.box(*place(2.4, 1.9), *place(2.6, 2.1)).wkt,
    )
    calls = stand_in.with_name("calls.jsonl").read_text().splitlines()
    return result | {"calls": [json.loads(line) for line in calls]}


def test_a_selection_of_a_memory_layer_is_planned(session, folder):
    assert session["planned"] is None
    stops = gpd.read_file(folder / "my project.gpkg", layer="mptsp_stops")
    assert set(stops.stop) == {"depot", "007", "Café São João", "-1", "f", "g"}
    assert stops.stop[0] == "-1" and stops.vehicle.nunique() == 2
    assert set(stops.window_closes.dropna()) == {"09:30"}
    assert len(gpd.read_file(folder / "my project.gpkg", layer="stops")) == 7
    assert "Café São João" in (folder / "{name} page.html").read_text("utf-8")


def test_our_layers_are_loaded_with_their_styles(session):
    tables = {title: table for title, table, _ in session["legend"]}
    assert tables == {
        "Stops": "mptsp_stops",
        "Legs": "legs",
        "Alternative paths": "alternatives",
        "Closures": "closures",
    }
    renderers = {title: renderer for title, _, renderer in session["legend"]}
    assert "singleSymbol" not in (renderers["Stops"], renderers["Legs"])


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("bad_depot", "nowhere"),
        ("no_network", "Give a network file (NETWORK) or a layer of streets"),
        ("two_networks", "Clear one of them."),
        ("no_selection", "gives no features"),
        ("missing", "gone is missing, or is not a program. Correct it in Settings > Options"),
    ],
)
def test_bad_input_gives_our_message(session, folder, case, message):
    assert message in session[case] and "Traceback" not in session[case]
    assert not (folder / "unused.gpkg").exists()


def test_the_chosen_command_is_remembered_and_gets_the_values(session, folder):
    assert session["stand_in"] == [None, None]
    network, build, compare, _ = (arguments for arguments, *_ in session["calls"])
    assert network == [
        "network",
        f"--output={folder / 'n.network'}",
        "--network=streets.gpkg",
        "--traffic=a.csv",
        "--traffic=b",
    ]
    assert build[1] == f"--output={compare[1]}" and not Path(compare[1]).parent.exists()
    assert compare[3:] == ["--methods=ffnn", "--methods=linear", "--repeats=2", "--time-limit=30"]
    variables = session["calls"][0][1]
    assert {"PYTHONHOME", "PYTHONPATH", "GDAL_DRIVER_PATH", "PROJ_DATA"}.isdisjoint(variables)


def test_fields_reach_the_command_as_qgis_shows_them(session, folder):
    stops = gpd.read_file(folder / "stand in" / "stops.gpkg")
    assert stops.fid.tolist() == [1] * 7
    assert (stops.opens[0], stops.due[0]) == ("08:00:00", "2027-03-01 09:00:00")


def test_cancel_ends_the_process(session):
    assert "Cancelled" in session["cancelled"]
    assert not psutil.pid_exists(session["calls"][-1][2])


def test_every_box_fills_an_option_that_its_command_has(session):
    commands = typer.main.get_command(app).commands
    assert len(session["options"]) > 30
    for command, option in session["options"]:
        assert any(f"--{option}" in parameter.opts for parameter in commands[command].params)


@pytest.fixture(scope="module")
def qgis_process(folder, tmp_path_factory):
    """Run `qgis_process` with a new profile, in which the plugin is installed and enabled."""
    home, program = tmp_path_factory.mktemp("home"), Path(QGIS_PYTHON).with_name("qgis_process")

    def call(*arguments):
        return subprocess.run(
            [program, *arguments],
            env=qgis_environment(home),
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )

    if not program.exists():
        pytest.skip(f"{program} is not installed.")
    if (without_plugin := call("plugins")).returncode != 0:
        reason = without_plugin.stdout.strip().rpartition("\n")[2]
        pytest.skip(f"{program} fails even without our plugin: {reason}")
    [profile] = home.glob("QGIS/QGIS*/profiles/default")
    with zipfile.ZipFile(folder / "mptsp-qgis.zip") as archive:
        archive.extractall(profile / "python" / "plugins")
    enabled = call("plugins", "enable", "mptsp")
    assert enabled.returncode == 0, enabled.stdout
    return call


def test_qgis_process_needs_only_stops_network_and_output(qgis_process, folder):
    values = ["STOPS=stops.geojson", "NETWORK=streets.gpkg", f"OUTPUT={folder / 'routes.gpkg'}"]
    done = qgis_process("run", "mptsp:plan_routes", "--", *values)
    assert done.returncode == 0, done.stdout
    assert set(gpd.read_file(folder / "routes.gpkg", layer="stops").stop) == set(town_stops().id)


def test_qgis_process_gives_our_message(qgis_process):
    values = ["STOPS=stops.geojson", "NETWORK=absent.osm.pbf", "OUTPUT=unused.gpkg"]
    done = qgis_process("run", "mptsp:plan_routes", "--", *values)
    assert done.returncode != 0 and "Traceback" not in done.stdout
    assert "ERROR:\tabsent.osm.pbf" in done.stdout
