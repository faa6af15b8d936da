"""Interpret a file of stops without a network: the ids, the CRS, the depot and other columns."""

import logging
from collections.abc import Collection

import numpy as np
import pandas as pd
from pyproj import CRS

from mptsp_graph.instances.network.crs import parse_crs
from mptsp_graph.instances.stops.stop_files import StopRows
from mptsp_graph.runtime.errors import InputError, described, unknown_name_error
from mptsp_graph.runtime.names import free_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

COMPUTED_COLUMNS = ("x", "y", "road_x", "road_y", "snap_distance")


def stop_ids(rows: StopRows) -> np.ndarray:
    """Return the stops' ids as text.

    Without an id column, use the column `name` or the first column if its values are unique, and
    otherwise the row numbers.
    """
    table, column = rows.table, rows.id_column
    if column is not None:
        ids = table.labels(column)
        naming = option("id_column", "NAME")
        complaint = f"is a repeated id. Make the ids unique, or name another column with {naming}"
        table.refuse(ids.duplicated().to_numpy(), column, complaint)
        return np.asarray(ids.to_numpy(object))
    for candidate in filter(None, [table.find(["name"]), *table.frame.columns[:1]]):
        ids = table.texts(candidate)
        if ids.is_unique and (ids != "").all():
            logger.info("Stop ids are taken from the column %s.", candidate)
            return np.asarray(ids.to_numpy(object))
    logger.info("No column holds unique ids, so the stops are numbered by row from 1.")
    return np.array([str(row + 1) for row in range(len(table.frame))], dtype=object)


def stops_crs(rows: StopRows, given: object) -> CRS:
    """Return the CRS that the user gave, or else the file's, or else longitude and latitude."""
    source = rows.table.source
    if given is None and rows.crs is None and not rows.may_be_degrees:
        raise InputError(
            f"{source} has no .prj, and so no CRS. Give it, as in {option('crs', 'EPSG:4326')}."
        )
    if pd.api.types.is_list_like(given) and not isinstance(given, dict | tuple):
        raise InputError(
            f"The CRS cannot be {described(given)}. Name it, as in {option('crs', 'EPSG:4326')}."
        )
    crs = parse_crs(given or rows.crs or 4326)
    sizes = np.abs(rows.points[~np.isnan(rows.points).any(axis=1)])
    if crs.is_geographic and len(sizes) and np.median(sizes.max(axis=1)) > 360:
        raise InputError(
            f"{source}: the coordinates look like metres or feet, not degrees, and no projected "
            f"CRS is given. Name theirs, as in {option('crs', 'EPSG:32722')}."
        )
    return crs


def choose_depot(ids: Collection[str], skipped: Collection[str], depot: object) -> str:
    """Return the id of the depot, which defaults to the first of `ids`. It must not be skipped."""
    chosen = next(iter(ids)) if depot is None else str(depot)
    if chosen in skipped:
        raise InputError(
            f"The depot {chosen} is one of the skipped stops, as it has no coordinates or no open "
            "road nearby. Correct its coordinates or any closure around it, or name another stop "
            f"with {option('depot', 'ID')}."
        )
    if chosen not in ids:
        raise unknown_name_error("depot", chosen, ids)
    return chosen


def user_columns(rows: StopRows) -> pd.DataFrame:
    """Return the columns to keep as node attributes, with None for an empty cell.

    Text stays as typed, unless the whole column holds plain integers. A column is renamed if its
    name is one of `COMPUTED_COLUMNS`. One that the user named as the `name` or the `address` is
    also copied to that attribute, and any other column of that name is renamed.
    """
    table = rows.table
    copies = {role: column for role, column in rows.label_columns.items() if column != role}
    reserved = [*COMPUTED_COLUMNS, *copies]
    columns: dict[str, pd.Series] = {}
    for name, cells in table.frame.items():
        if name == rows.id_column:
            continue
        if isinstance(cells.dtype, pd.StringDtype):
            cells = table.texts(name).replace("", None)
            if cells.dropna().str.fullmatch(r"0|-?[1-9]\d{0,14}").all():
                cells = cells.astype("Int64")
        attribute = name
        if name in reserved:
            attribute = free_name(name, [*table.frame, *reserved])
        columns[attribute] = cells.astype(object).where(cells.notna(), None)
    for role, column in copies.items():
        # A role that is turned off gets empty text, so that no usual header is taken for it.
        texts = table.texts(column) if column else pd.Series("", table.frame.index)
        columns[role] = texts.astype(object)
    return pd.DataFrame(columns, index=table.frame.index)
