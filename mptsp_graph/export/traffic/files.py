"""Export a survey of traffic. The ending of the name picks what is written."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from mptsp_graph.export.layers.gdal import encode_layer
from mptsp_graph.export.layers.geopackage import LayerSet, write_layers
from mptsp_graph.export.layers.signatures import TRAFFIC_LAYERS
from mptsp_graph.model.survey import TrafficSurvey
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path, link_target, output_ending, write_text
from mptsp_graph.runtime.outputs import WriteLog
from mptsp_graph.runtime.spreadsheet import write_csv

_TABLES = (".parquet", ".csv")


def export_traffic(
    survey: TrafficSurvey, *paths: FilePath, visits_to: FilePath | None = None
) -> list[Path]:
    """Write what `match_traffic` found, each file atomically, and return the files.

    In an existing GeoPackage only the layers of an earlier survey are replaced. If one file cannot
    be written, the others still are, and the error is raised afterwards.

    Parameters
    ----------
    paths
        Ending in `.parquet` or `.csv` (the table of times), `.gpkg` or `.geojson` (the observed
        streets) or `.html` (the page).
    visits_to
        A `.csv` or `.parquet` file for the visits.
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
                    "--visits-to needs --stops, and GPS tracks as --traffic. Give both."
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
    with atomic_path(path) as draft:
        if path.suffix.lower() == ".csv":
            write_csv(table, draft)
        else:
            table.to_parquet(draft, index=False)


def _write_times(survey: TrafficSurvey, path: Path) -> None:
    _write_table(survey.times, path)


def _write_geopackage(survey: TrafficSurvey, path: Path) -> None:
    layers = {"streets": survey.streets, "unmatched": survey.unmatched}
    filled = {name: layer for name, layer in layers.items() if len(layer)}
    write_layers(path, LayerSet(filled, replaces=TRAFFIC_LAYERS))


def _write_geojson(survey: TrafficSurvey, path: Path) -> None:
    with atomic_path(path) as draft:
        draft.write_bytes(encode_layer(survey.streets, "GeoJSON", "streets", RFC7946="YES"))


def _write_page(survey: TrafficSurvey, path: Path) -> None:
    from mptsp_graph.export.traffic.page import traffic_page  # Bokeh is slow to load.

    write_text(path, traffic_page(survey))


_WRITERS = {
    **dict.fromkeys(_TABLES, _write_times),
    ".gpkg": _write_geopackage,
    ".geojson": _write_geojson,
    ".html": _write_page,
}
