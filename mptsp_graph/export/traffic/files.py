"""Export a survey of traffic. The ending of the name picks what is written."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from mptsp_graph.export.layers.gdal import encode_layer
from mptsp_graph.export.layers.geopackage import LayerSet, write_layers
from mptsp_graph.export.layers.signatures import TRAFFIC_LAYERS
from mptsp_graph.export.styles.storing import style_writer
from mptsp_graph.export.styles.traffic import traffic_styles
from mptsp_graph.model.survey import TrafficSurvey
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.exporting import VisitsTo
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path, link_target, output_ending, write_text
from mptsp_graph.runtime.option_names import option
from mptsp_graph.runtime.outputs import WriteLog
from mptsp_graph.runtime.spreadsheet import write_csv

_TABLES = (".parquet", ".csv")


@documented
def export_traffic(
    survey: TrafficSurvey, *paths: FilePath, visits_to: VisitsTo = None
) -> list[Path]:
    """Write what `match_traffic` found to one or more files, in the formats of their endings.

    Each file is replaced whole or not at all. In an existing GeoPackage only the layers of an
    earlier survey are replaced. If one file cannot be written, the others still are, and the error
    is raised afterwards.

    Parameters
    ----------
    survey
        The result of `match_traffic`.
    paths
        Ending in `.parquet` or `.csv` (the table of times), `.gpkg` or `.geojson` (the observed
        streets) or `.html` (the page).

    Returns
    -------
    list of pathlib.Path
        The files written.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> import geopandas as gpd
    >>> import pandas as pd
    >>> from shapely import LineString
    >>> street = LineString([(10.00, 56.0), (10.01, 56.0)])
    >>> gpd.GeoDataFrame(geometry=[street], crs=4326).to_file("streets.gpkg")
    >>> track = pd.DataFrame({"vehicle": "A", "lon": [10 + k / 1000 for k in range(11)], "lat": 56})
    >>> track["timestamp"] = pd.date_range("2024-03-04 08:00", periods=11, freq="6s")
    >>> survey = mp.match_traffic("streets.gpkg", track)
    >>> [path.name for path in mp.export_traffic(survey, "times.csv", "observed.geojson")]
    ['times.csv', 'observed.geojson']
    """
    log = write_traffic_outputs(survey, [Path(path) for path in paths], visits_to)
    log.raise_errors()
    return log.written


def write_traffic_outputs(
    survey: TrafficSurvey, paths: list[Path], visits_to: FilePath | None
) -> WriteLog:
    """Do the work of `export_traffic`, and return what was written beside what failed."""
    check_traffic_outputs(paths, visits_to)
    log = WriteLog()
    for path in dict.fromkeys(paths):
        with log.attempt():
            _WRITERS[path.suffix.lower()](survey, path)
            log.written.append(path)
    if visits_to is not None:
        with log.attempt():
            if survey.visits is None:
                raise InputError(
                    f"{option('visits_to')} needs {option('stops')} and GPS tracks as "
                    f"{option('traffic')} when the traffic is matched. Give both."
                )
            _write_table(survey.visits, Path(visits_to))
            log.written.append(Path(visits_to))
    return log


def check_traffic_outputs(paths: Iterable[FilePath], visits_to: FilePath | None) -> None:
    """Refuse an unknown ending, and one name for two tables."""
    for path in paths:
        output_ending(path, _WRITERS)
        if visits_to is not None and link_target(path) == link_target(visits_to):
            raise InputError(f"{path} is named for both the times and the visits. Give two names.")
    if visits_to is not None:
        output_ending(visits_to, _TABLES)


def _write_table(table: pd.DataFrame, path: Path) -> None:
    with atomic_path(path) as temporary:
        if path.suffix.lower() == ".csv":
            write_csv(table, temporary)
        else:
            table.to_parquet(temporary, index=False)


def _write_times(survey: TrafficSurvey, path: Path) -> None:
    _write_table(survey.times, path)


def _write_geopackage(survey: TrafficSurvey, path: Path) -> None:
    layers = {"streets": survey.streets, "unmatched": survey.unmatched}
    filled = {name: layer for name, layer in layers.items() if len(layer)}
    store_styles = style_writer(traffic_styles(survey))
    write_layers(path, LayerSet(filled, replaces=TRAFFIC_LAYERS, before_commit=store_styles))


def _write_geojson(survey: TrafficSurvey, path: Path) -> None:
    with atomic_path(path) as temporary:
        temporary.write_bytes(encode_layer(survey.streets, "GeoJSON", path.stem, RFC7946="YES"))


def _write_page(survey: TrafficSurvey, path: Path) -> None:
    from mptsp_graph.export.traffic.page import traffic_page  # Bokeh is slow to load.

    write_text(path, traffic_page(survey))


_WRITERS = {
    **dict.fromkeys(_TABLES, _write_times),
    ".gpkg": _write_geopackage,
    ".geojson": _write_geojson,
    ".html": _write_page,
}
