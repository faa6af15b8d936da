"""Export a plan. The ending of the name picks the format."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

import networkx as nx

from mptsp_graph.export.tiles import tile_provider
from mptsp_graph.model.instance import coordinates
from mptsp_graph.plans.judging import evaluate
from mptsp_graph.plans.plan import Plan
from mptsp_graph.plans.plan_file import write_plan
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path, output_ending

# By name, so that a plan saved as JSON imports no GIS or plotting library.
_WRITERS = {
    ".gpkg": ("vector", "write_geopackage"),
    ".geojson": ("vector", "write_geojson"),
    ".parquet": ("vector", "write_geoparquet"),
    ".geoparquet": ("vector", "write_geoparquet"),
    ".shp": ("vector", "write_shapefiles"),
    ".csv": ("vector", "write_tables"),
    ".gpx": ("navigation", "write_gpx"),
    ".kml": ("navigation", "write_kml"),
    ".png": ("figure", "write_figure"),
    ".svg": ("figure", "write_figure"),
    ".html": ("route_page", "write_page"),
}


def export_plan(
    G: nx.MultiDiGraph, plan: Plan, *paths: FilePath, tiles: str | None = None
) -> list[Path]:
    """Write a plan to one or more files, each atomically, and return all the files written.

    Parameters
    ----------
    paths
        Ending in `.json` (the plan itself), `.gpkg`, `.geojson`, `.parquet`, `.shp`, `.csv`,
        `.gpx`, `.kml`, `.png`, `.svg` or `.html`.
    tiles
        A background for the HTML page to load from the web: a provider's name in xyzservices,
        or a URL with `{z}`, `{x}` and `{y}`.
    """
    check_outputs(G, paths, tiles)
    route, written = None, []
    # The plan first: every other file can be made from it, should a write fail.
    for path in sorted(map(Path, paths), key=lambda path: path.suffix.lower() != ".json"):
        if path.suffix.lower() == ".json":
            write_plan(plan, path)
            written.append(path)
            continue
        from mptsp_graph.export.route import Route

        route = route or Route(G, plan, evaluate(G, plan), tiles)
        module, function = _WRITERS[path.suffix.lower()]
        with atomic_path(path) as draft:
            getattr(import_module(f"mptsp_graph.export.{module}"), function)(route, draft)
            files = sorted(file.name for file in draft.parent.glob(f"*{path.suffix}"))
        written += [path.with_name(name) for name in files]
        if path.suffix.lower() == ".shp":
            _remove_stale_parts(written[-len(files) :], has_crs=G.graph.get("crs") is not None)
    return written


def check_outputs(G: nx.MultiDiGraph, paths: Iterable[FilePath], tiles: str | None) -> None:
    """Refuse outputs that cannot be written, before any time is spent on solving."""
    if tiles is not None:
        tile_provider(tiles)
    for path in paths:
        ending = output_ending(path, [".json", *_WRITERS])
        if ending in (".gpx", ".kml") and (G.graph.get("crs") is None or coordinates(G) is None):
            raise InputError(
                f"{path}: this format is always longitude and latitude, and the instance has no "
                "CRS or no coordinates. Write .gpkg, .csv or .png, or set G.graph['crs']."
            )


def _remove_stale_parts(shapefiles: list[Path], *, has_crs: bool) -> None:
    """An earlier shapefile's index or CRS would be taken for the new one's."""
    for shapefile in shapefiles:
        for ending in (".qix", ".sbn", ".sbx", *([] if has_crs else [".prj"])):
            shapefile.with_suffix(ending).unlink(missing_ok=True)
