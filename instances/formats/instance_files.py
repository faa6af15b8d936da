"""Read an instance, and list the writers of the formats that can be read back.

The ending of the name picks the format.
"""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import networkx as nx

from mptsp_graph.instances.formats.fleet_files import is_solomon, read_solomon, read_vrplib
from mptsp_graph.instances.formats.graphml import read_graphml, write_graphml
from mptsp_graph.instances.formats.mptsp_file import read_mptsp, write_mptsp
from mptsp_graph.instances.formats.siplib import is_siplib, read_siplib
from mptsp_graph.instances.formats.table_options import TableOptions
from mptsp_graph.instances.formats.tsplib import read_tsplib
from mptsp_graph.instances.formats.tsptw import is_tsptw, read_tsptw
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.reading import (
    Columns,
    Days,
    Encoding,
    Hours,
    Period,
    Rounding,
    TableFill,
    TimeColumn,
    TimeUnit,
    TimeZone,
)
from mptsp_graph.parsing.tables.encodings import opening_text
from mptsp_graph.parsing.tables.files import TABLE_ENDINGS, refuse_other_tables
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.option_names import option


def _write_table(G: nx.MultiDiGraph, path: Path) -> None:
    # This is imported here because it needs pandas, which is slow to import.
    from mptsp_graph.instances.formats.long_table import write_long_table

    write_long_table(G, path)


_Reader = Callable[..., nx.MultiDiGraph]
_READERS: dict[str, _Reader] = {
    ".mptsp": lambda path, encoding: read_mptsp(path),
    ".graphml": lambda path, encoding: read_graphml(path),
    ".tsp": read_tsplib,
    ".atsp": read_tsplib,
    ".tw": read_tsptw,
    ".vrp": read_vrplib,
}
_TABLES = (*TABLE_ENDINGS, ".json", ".gz", ".zip")
WRITERS = {
    ".mptsp": write_mptsp,
    ".graphml": write_graphml,
    ".csv": _write_table,
    ".parquet": _write_table,
}


@documented
def read_instance(
    path: Any,
    *,
    time_unit: TimeUnit = None,
    time_column: TimeColumn = None,
    encoding: Encoding = None,
    fill: TableFill = None,
    period: Period = None,
    hours: Hours = None,
    days: Days = None,
    time_zone: TimeZone = None,
    rounding: Rounding = None,
    columns: Columns = None,
) -> nx.MultiDiGraph:
    """Read an instance from a stored file, a table of travel times or a benchmark.

    The ending of the name selects the format. Most keywords apply only to tables of travel times,
    and one that would have no effect on the file is refused.

    Parameters
    ----------
    path
        One of these:

        - a stored instance: `.mptsp` or `.graphml`;
        - travel times as a long table or a square matrix: `.csv`, `.tsv`, `.txt`, `.xlsx`, `.xls`,
          `.ods` or `.parquet`, perhaps in a `.gz`;
        - a matrix from OSRM or Valhalla: `.json`;
        - a folder or `.zip` with one table or matrix for each scenario;
        - a SIPLIB, TSPLIB, TSPTW, Solomon or VRPLIB benchmark;
        - such a table or matrix as a DataFrame or an array, or a list or dict of them with one for
          each scenario.

    Returns
    -------
    networkx.MultiDiGraph
        The instance. Each node is a stop, and each edge is a path whose `travel_times` hold a time
        for each scenario. The depot of a table is its first stop.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> from pathlib import Path
    >>> rows = ["origin,destination,time_min", "depot,shop,12", "shop,depot,15"]
    >>> _ = Path("times.csv").write_text("\\n".join(rows))
    >>> G = mp.read_instance("times.csv")
    >>> G["shop"]["depot"][0]["travel_times"].tolist(), G.graph["time_unit"]
    ([15.0], 'min')
    """
    options = TableOptions(
        time_unit=time_unit,
        time_column=time_column,
        encoding=encoding,
        fill=fill,
        period=period,
        hours=hours,
        days=days,
        time_zone=time_zone,
    )
    if not isinstance(path, str | PathLike):
        if rounding is not None:
            raise InputError(f"{option('rounding')} is not for a table of times. Leave it out.")
        return _read_table(path, "", options, columns)
    with reading(path, "an instance") as source:
        if source.suffix.lower() == ".network":
            raise InputError(
                f"{source} is a street network, and has no stops. Make an instance from it with "
                "`mptsp build --network FILE --stops FILE`, or with build_instance."
            )
        reader = _reader_of(source)
        if reader and columns:
            raise InputError(
                f"{source} is a whole instance, with no columns. Leave {option('columns')} out."
            )
        if reader in (read_solomon, read_vrplib):
            return _with_options(reader(source, encoding, rounding), source, options)
        if rounding is not None:
            raise InputError(
                f"{option('rounding')} is for Solomon's and VRPLIB's files, and {source} is "
                "neither. Leave it out."
            )
        if reader:
            return _with_options(reader(source, encoding), source, options)
        return _read_table(source, Path(source.name.removesuffix(".gz")).stem, options, columns)


def _read_table(source: Any, name: str, options: TableOptions, columns: Columns) -> nx.MultiDiGraph:
    """Make an instance of a table of travel times."""
    # These are imported here because they need pandas, which is slow to import.
    from mptsp_graph.instances.formats.leg_headers import LEG_ROLES
    from mptsp_graph.instances.formats.time_tables import read_leg_times
    from mptsp_graph.parsing.tables.roles import NamedColumns

    named = NamedColumns(columns, [LEG_ROLES])
    legs = read_leg_times(source, replace(options, columns=named))
    named.refuse_unused()
    return legs.instance(options.fill, name=name)


def _reader_of(path: Path) -> _Reader | None:
    """The reader of a whole instance, or None for a table of times."""
    ending = path.suffix.lower()
    if path.is_dir() or ending == ".zip":
        return read_siplib if is_siplib(path) else None
    if ending == ".txt":
        head = opening_text(path)
        if is_solomon(head):
            return read_solomon
        return read_tsptw if is_tsptw(head) else None
    refuse_other_tables(path, ending)
    if ending not in (*_READERS, *_TABLES):
        raise InputError(
            f"{path} is not an instance. One ends in {listing([*_READERS, *_TABLES], None)}, or "
            "is a folder. To make one from streets and stops, use `mptsp build`."
        )
    return _READERS.get(ending)


def _with_options(G: nx.MultiDiGraph, path: Path, options: TableOptions) -> nx.MultiDiGraph:
    """Give the time unit to a file of plain costs, and refuse options that would have no effect."""
    if G.graph["time_unit"] is None and "workday" not in G.graph:
        G.graph["time_unit"] = options.unit
    allowed = {"encoding", "time_unit"} if options.unit == G.graph["time_unit"] else {"encoding"}
    for name, value in vars(options).items():
        if value and name not in allowed:
            raise InputError(
                f"{option(name)} is for reading a table of times, and {path} is a whole "
                "instance. Leave it out, or give it when the instance is built."
            )
    return G
