"""The styles of our GeoPackages, in real QGIS and in SQLite."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import networkx as nx
import pandas as pd
import pyogrio
import pytest
import shapely

import mptsp_graph as mp
from mptsp_graph.export.content.scene import INK, LATE_COLOUR, vehicle_colour
from tests.export.closures import CLOSURES
from tests.export.days import ANN, BO, RICH_DAY, RICH_ROUNDS, ROUTES, crossroads, two_depots
from tests.qgis import require_qgis, run_in_qgis

DEPOT, VEHICLE = "O'Neil \\ \"<b>\" & ]]> ')--", "[% 1+1 %] '\"</rule>"

# Opens each layer as dragging the file into QGIS does, and reports what would be drawn.
LOOK = """
from qgis.PyQt.QtCore import QDateTime, QSize, Qt

def drawn(layer):
    context = QgsRenderContext()
    context.expressionContext().appendScopes(
        QgsExpressionContextUtils.globalProjectLayerScopes(layer)
    )
    renderer, features = layer.renderer().clone(), []
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbols = renderer.symbolsForFeature(feature, context)
        width = symbols and symbols[0].symbolLayer(0).dataDefinedProperties().value(
            QgsSymbolLayer.PropertyStrokeWidth, context.expressionContext(), 0
        )
        features.append({
            "colours": [symbol.color().name() for symbol in symbols],
            "kinds": [part.layerType() for symbol in symbols for part in symbol.symbolLayers()],
            "width": width,
        })
    renderer.stopRender(context)
    return features

def placed_labels(layer):
    settings, extent = QgsMapSettings(), layer.extent()
    extent.grow(0.05)
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(900, 900))
    settings.setExtent(extent)
    job = QgsMapRendererParallelJob(settings)
    job.start()
    job.waitForFinished()
    return sorted(label.labelText for label in job.takeLabelingResults().labelsWithinRect(extent))

def shown_between(layer, begin, end):
    context = QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    span = QgsDateTimeRange(*(QDateTime.fromString(t, Qt.ISODate) for t in (begin, end)))
    condition = layer.temporalProperties().createFilterString(context, span)
    return sorted(feature.id() for feature in layer.getFeatures(condition))

def legend(layer):
    context = QgsExpressionContext()
    items = layer.renderer().legendSymbolItems()
    return [QgsExpression.replaceExpressionText(item.label(), context) for item in items]

result = {}
for name, file in arguments["files"].items():
    sublayers = QgsProviderRegistry.instance().querySublayers(
        file, Qgis.SublayerQueryFlag.ResolveGeometryType
    )
    for sublayer in sublayers:
        layer = sublayer.toLayer(sublayer.LayerOptions(QgsCoordinateTransformContext()))
        # The constructor resets the temporal settings, so the application loads the style after it.
        layer.loadDefaultStyle()
        seen = result.setdefault(f"{name}/{sublayer.name()}", {"drawn": []})
        seen["drawn"] += drawn(layer)
        seen["legend"] = legend(layer)
        if layer.labelsEnabled():
            seen["labels"] = placed_labels(layer)
        if layer.temporalProperties().isActive():
            seen["shown"] = shown_between(layer, *arguments["span"])

layer = QgsVectorLayer(arguments["files"]["restyled"] + "|layername=legs")
layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"color": "#123456"})))
layer.saveStyleToDatabase("mine", "", True, "")
"""


def survey():
    street = shapely.LineString([(10, 56), (10.01, 56)])
    streets = gpd.GeoDataFrame(geometry=[street], crs=4326)
    elsewhere = shapely.LineString([(10, 56.1), (10.01, 56.1)])
    speeds = gpd.GeoDataFrame({"speed_kph": [24, 24]}, geometry=[street, elsewhere], crs=4326)
    return mp.match_traffic(streets, speeds)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    require_qgis()
    folder = tmp_path_factory.mktemp("styles")
    names = ("fleet", "tour", "quotes", "instance", "traffic", "restyled")
    files = {name: folder / f"{name}.gpkg" for name in names}
    mp.export_plan(two_depots(), RICH_ROUNDS, files["fleet"], **RICH_DAY)
    mp.export_plan(crossroads(), list(crossroads()), files["tour"], depart="08:35")
    mp.export_plan(crossroads(), ROUTES, files["restyled"])
    mp.export_traffic(survey(), files["traffic"])
    G = nx.relabel_nodes(crossroads(), {"depot": DEPOT})
    G.graph |= {"depot": DEPOT, "closures": CLOSURES}
    rounds = {VEHICLE: [["a", "b"], ["c", "d"]]}
    mp.export_plan(G, rounds, files["quotes"], fleet=[{"van": VEHICLE, "reload": "5min"}])
    mp.write_instance(G, files["instance"])
    return files


@pytest.fixture(scope="module")
def seen(files):
    return run_in_qgis(LOOK, files=files, span=["2000-01-01T08:52:00", "2000-01-01T09:12:00"])


def colours(layer):
    return [feature["colours"] for feature in layer["drawn"]]


def test_each_vehicle_has_its_colour_its_arrows_and_its_name(seen):
    legs, first, second = seen["fleet/legs"], vehicle_colour(0), vehicle_colour(1)
    assert colours(legs) == [[first]] * 4 + [[second]] * 3
    assert all(feature["kinds"] == ["SimpleLine", "MarkerLine"] for feature in legs["drawn"])
    assert legs["legend"] == [ANN, f"Vehicle {BO}"]
    assert colours(seen["tour/legs"]) == [[first]] * 5


def test_depots_stand_out_and_a_late_stop_has_a_halo(seen):
    depot, first, second = [INK], [vehicle_colour(0)], [vehicle_colour(1)]
    late = [LATE_COLOUR, *second]
    assert colours(seen["fleet/stops"]) == [depot, first, depot, first, depot, second, late, depot]
    assert seen["fleet/stops"]["labels"] == ["1", "1", "2", "3", "east", "west"]


def test_an_alternative_is_as_wide_as_its_share(seen):
    widths = sorted({feature["width"] for feature in seen["tour/alternatives"]["drawn"]})
    assert widths == pytest.approx([2 * (0.1 + 0.9 * share) for share in (0.25, 0.75, 1)])


def test_the_temporal_filter_selects_the_stops_and_legs_of_its_range(seen):
    # From 08:52 to 09:12, Ann sets out for b, and Bo leaves his depot and reaches c.
    assert seen["fleet/stops"]["shown"] == [5, 6]
    assert seen["fleet/legs"]["shown"] == [3, 5]
    assert seen["fleet/breaks"]["shown"] == []
    assert seen["tour/stops"]["shown"] == [3, 4]


def test_quotes_and_markup_stay_text(seen):
    stops = seen["quotes/stops"]
    assert stops["labels"] == ["1", "2", "4", "5", DEPOT]
    assert colours(stops).count([INK]) == 2
    assert [label.replace("\u200b", "") for label in seen["quotes/legs"]["legend"]] == [VEHICLE]
    assert DEPOT in seen["instance/stops"]["labels"]
    assert seen["fleet/unserved"]["labels"] == ["=far <i>"]


def test_every_feature_of_the_other_layers_is_drawn_once_in_our_style(seen):
    legends = {
        "instance/stops": "Depot",
        "instance/paths": "Paths between other stops",
        "instance/closures": "Slowed",
        "quotes/closures": "Closed",
        "fleet/breaks": "Break",
        "fleet/unserved": "Left out",
        "traffic/streets": "20–30 km/h",
        "traffic/unmatched": "Matches no street",
    }
    for name, entry in legends.items():
        assert entry in seen[name]["legend"]
        assert {len(drawn) for drawn in colours(seen[name])} == {1}, name
    assert colours(seen["traffic/streets"])[0] == ["#e0b422"]


def test_a_style_saved_in_qgis_survives_a_new_export(files, seen):
    mp.export_plan(two_depots(), RICH_ROUNDS, files["restyled"], **RICH_DAY)
    script = """
    legs, stops = (QgsVectorLayer(f"{arguments['file']}|layername={n}") for n in ("legs", "stops"))
    result = legs.renderer().symbol().color().name(), stops.renderer().dump()
    """
    colour, stop_rules = run_in_qgis(script, file=files["restyled"])
    assert colour == "#123456"
    assert ANN in stop_rules


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        return database.execute(statement).fetchall()


def test_our_styles_are_replaced_unless_the_user_changed_them(tmp_path):
    path = tmp_path / "r.gpkg"
    mp.export_plan(two_depots(), RICH_ROUNDS, path, **RICH_DAY)
    sql(path, "UPDATE layer_styles SET styleQML = 'mine' WHERE f_table_name IN ('legs', 'breaks')")
    mp.export_plan(crossroads(), ROUTES, path)
    stored = pd.DataFrame(sql(path, "SELECT f_table_name, styleQML FROM layer_styles"))
    assert sorted(stored[0]) == ["alternatives", "breaks", "legs", "stops"]
    assert sorted(stored[0][stored[1] == "mine"]) == ["breaks", "legs"]
    assert not stored[1].str.contains("Ann").any()


def test_the_table_of_styles_hides_no_table_of_the_users(tmp_path):
    path = tmp_path / "r.gpkg"
    gpd.GeoDataFrame(geometry=[shapely.Point(7, 45)], crs=4326).to_file(path, layer="shops")
    sql(path, "CREATE TABLE notes (note TEXT)")
    mp.export_plan(crossroads(), ROUTES, path)
    assert {"notes", "layer_styles"} <= set(pyogrio.list_layers(path)[:, 0])
