"""Export a plan. The ending of the name picks the format."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, cast

import networkx as nx

from mptsp_graph.evaluation.evaluate import PlanOrOrder
from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.evaluation.plan_file import write_plan
from mptsp_graph.export.content.claims import with_valid_claims
from mptsp_graph.export.layers.side_files import possible_files
from mptsp_graph.export.pages.tiles import tile_provider
from mptsp_graph.model.instance import coordinates
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.exporting import Tiles
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path, check_writable, output_ending
from mptsp_graph.runtime.outputs import WriteLog, protect_inputs, refuse_shared_files

if TYPE_CHECKING:
    from mptsp_graph.export.content.plan_content import PlanContent

_ENDINGS = (
    ".json",
    ".gpkg",
    ".geojson",
    ".parquet",
    ".geoparquet",
    ".shp",
    ".csv",
    ".gpx",
    ".kml",
    ".png",
    ".svg",
    ".html",
)


@documented
def export_plan(
    G: nx.MultiDiGraph,
    plan: PlanOrOrder,
    *paths: FilePath,
    tiles: Tiles = None,
    **workday: Unpack[WorkdayOptions],
) -> list[Path]:
    """Write a plan to one or more files, in the formats that their endings name.

    Each file is replaced whole or not at all. In an existing GeoPackage only the layers of an
    earlier plan are replaced. If one file cannot be written, the others still are, and the error is
    raised afterwards. Options of the working day override those stored in the plan.

    Parameters
    ----------
    G
        The instance.
    plan
        A plan, an order of all the stops, or a list of such orders, one for each vehicle.
    paths
        Ending in `.json` (the plan itself), `.gpkg`, `.geojson`, `.parquet`, `.shp`, `.csv`,
        `.gpx`, `.kml`, `.png`, `.svg` or `.html`.

    Returns
    -------
    list of pathlib.Path
        The files written. A `.csv` or `.shp` export has one for each layer.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(6, scenarios=5)
    >>> [path.name for path in mp.export_plan(G, mp.solve(G), "plan.json", "route.csv")]
    ['plan.json', 'route.csv', 'route_alternatives.csv', 'route_legs.csv']
    """
    log = write_plan_outputs(G, plan, [Path(path) for path in paths], tiles, workday)
    log.raise_errors()
    return log.written


def write_plan_outputs(
    G: nx.MultiDiGraph,
    plan: PlanOrOrder,
    paths: list[Path],
    tiles: str | None,
    workday: Mapping[str, Any],
) -> WriteLog:
    """Do the work of `export_plan`, and return what was written beside what failed."""
    fleet = workday.get("fleet")
    check_names(paths, [fleet] if isinstance(fleet, str | os.PathLike) else [])
    check_formats(G, paths, tiles)
    plan_files = [path for path in dict.fromkeys(paths) if path.suffix.lower() == ".json"]
    for path in plan_files:
        _check_storable(plan, path, workday)

    @cache
    def content() -> "PlanContent":
        from mptsp_graph.export.content.plan_content import PlanContent

        return PlanContent.of(G, plan, tiles, **workday)

    log = WriteLog()
    # The plan first: every other file can be made from it, should the process be killed.
    for path in plan_files:
        with log.attempt():
            write_plan(with_valid_claims(G, cast(Plan, plan)), path)
            log.written.append(path)
    for path in dict.fromkeys(paths):
        if path not in plan_files:
            with log.attempt():
                log.written += _write_content(content(), path)
    return log


def check_names(paths: list[Path], inputs: Iterable[FilePath | None]) -> None:
    """Refuse an unknown ending, and outputs whose files would replace an input or each other."""
    for path in paths:
        output_ending(path, _ENDINGS)
    files = {path: possible_files(path) for path in paths}
    refuse_shared_files(files.items())
    protect_inputs([file for path in paths for file in files[path]], *inputs)


def check_formats(G: nx.MultiDiGraph, paths: Iterable[Path], tiles: str | None) -> None:
    """Refuse unknown tiles, and formats that cannot hold this instance."""
    if tiles is not None:
        tile_provider(tiles)
    for path in paths:
        needs_lon_lat = path.suffix.lower() in (".gpx", ".kml")
        if needs_lon_lat and (G.graph.get("crs") is None or coordinates(G) is None):
            raise InputError(
                f"{path}: this format is always longitude and latitude, and the instance has no "
                "CRS or no coordinates. Write .gpkg, .csv or .png, or add coordinates with "
                "`mptsp build --times FILE --stops FILE`."
            )


def check_destination(path: Path) -> None:
    """Refuse a file that cannot be written, before any time is spent on its content."""
    check_writable(path)
    if path.suffix.lower() == ".gpkg":
        from mptsp_graph.export.layers.geopackage import check_geopackage

        check_geopackage(path)


def _check_storable(plan: PlanOrOrder, path: Path, workday: Mapping[str, Any]) -> None:
    if not isinstance(plan, Plan) or plan.workday.updated(**workday) != plan.workday:
        raise InputError(
            f"{path}: only a plan as `solve` made it is stored as JSON. Write an order of stops, "
            "or a plan with changed options, as .csv or in another format."
        )


def _write_content(content: "PlanContent", path: Path) -> list[Path]:
    """Write any format but JSON, and return its files."""
    from mptsp_graph.export.layers import shapefiles, vector

    match path.suffix.lower():
        case ".csv":
            return vector.write_tables(content, path)
        case ".shp":
            return shapefiles.write_shapefiles(content, path)
        case ".gpkg":
            vector.write_geopackage(content, path)
        case ending:
            with atomic_path(path) as temporary:
                _single_file_writer(ending)(content, temporary)
    return [path]


def _single_file_writer(ending: str) -> Callable[["PlanContent", Path], None]:
    """Matplotlib and Bokeh are slow to import, so each is imported only for its own formats."""
    if ending in (".png", ".svg"):
        from mptsp_graph.export.figures.plan import write_figure

        return write_figure
    if ending == ".html":
        from mptsp_graph.export.pages.route_page import write_page

        return write_page
    from mptsp_graph.export.layers import navigation, vector

    return {
        ".geojson": vector.write_geojson,
        ".parquet": vector.write_geoparquet,
        ".geoparquet": vector.write_geoparquet,
        ".gpx": navigation.write_gpx,
        ".kml": navigation.write_kml,
    }[ending]
