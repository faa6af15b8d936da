"""Read and write instances. The ending of the name picks the format."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import networkx as nx

from mptsp_graph.instances.formats.fleet_files import is_solomon, read_solomon, read_vrplib
from mptsp_graph.instances.formats.graphml import read_graphml, write_graphml
from mptsp_graph.instances.formats.mptsp_file import read_mptsp, write_mptsp
from mptsp_graph.instances.formats.siplib import is_siplib, read_siplib
from mptsp_graph.instances.formats.table_options import TableOptions
from mptsp_graph.instances.formats.tsplib import read_tsplib
from mptsp_graph.instances.formats.tsptw import is_tsptw, read_tsptw
from mptsp_graph.parsing.tables.encodings import opening_text
from mptsp_graph.parsing.tables.files import TABLE_ENDINGS, refuse_other_tables
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.files import output_ending, reading


def _write_table(G: nx.MultiDiGraph, path: Path) -> None:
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


def read_instance(
    path: FilePath,
    *,
    time_unit: str | None = None,
    time_column: str | None = None,
    encoding: str | None = None,
    fill: str | None = None,
    period: str | None = None,
    hours: str | None = None,
    days: str | None = None,
    time_zone: str | None = None,
    rounding: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> nx.MultiDiGraph:
    """Read an instance as a `networkx.MultiDiGraph`. Most keywords are for tables of times.

    Parameters
    ----------
    path
        A `.mptsp` or `.graphml` file. Or travel times: a long table or a square matrix (`.csv`,
        `.tsv`, `.txt`, `.xlsx`, `.parquet`, perhaps in a `.gz`), OSRM's or Valhalla's `.json`, or
        a folder or `.zip` with one for each day. Or a SIPLIB, TSPLIB, TSPTW, Solomon or VRPLIB
        benchmark.
    time_unit, time_column
        The unit of the times (`s`, `min` or `h`) and their column or sheet, if the headers do not
        say. Bare numbers are not converted.
    encoding
        Of text that is not Unicode, such as `cp1251` or `cp932`.
    fill
        `median` estimates the times that a path lacks in some scenarios.
    period
        Keep the table's clock, in steps such as `15min`. Its days become the scenarios.
    hours, days
        Keep only these, such as `06:00-19:00` and `mon-fri`.
    time_zone
        The local zone, for timestamps in UTC.
    rounding
        Of a Solomon or VRPLIB file's distances: `whole`, `tenths` or `none`. Default: as its
        family's results are published.
    columns
        The column of each role in a long table, such as `{"origin": "Von", "time": "Dauer:min"}`.
    """
    options = TableOptions(time_unit, time_column, encoding, fill, period, hours, days, time_zone)
    with reading(path, "an instance") as source:
        reader = _reader_of(source)
        if reader and columns:
            raise InputError(f"{source} is a whole instance, with no columns. Leave --column out.")
        if reader in (read_solomon, read_vrplib):
            return _with_options(reader(source, encoding, rounding), source, options)
        if rounding is not None:
            raise InputError(
                f"--rounding is for Solomon's and VRPLIB's files, and {source} is neither. "
                "Leave it out."
            )
        if reader:
            return _with_options(reader(source, encoding), source, options)
        # pandas is slow to import.
        from mptsp_graph.instances.formats.leg_headers import LEG_ROLES
        from mptsp_graph.instances.formats.time_tables import read_leg_times
        from mptsp_graph.instances.tables.roles import NamedColumns

        name = Path(source.name.removesuffix(".gz")).stem
        named = NamedColumns(columns, [LEG_ROLES])
        legs = read_leg_times(source, replace(options, columns=named))
        named.refuse_unused()
        return legs.instance(fill, name=name)


def _reader_of(path: Path) -> _Reader | None:
    """The reader of a whole instance, or None for a table of times."""
    ending = path.suffix.lower()
    if path.is_dir() or ending == ".zip":
        return read_siplib if is_siplib(path) else None
    if ending == ".txt":
        head = opening_text(path)
        return read_solomon if is_solomon(head) else read_tsptw if is_tsptw(head) else None
    refuse_other_tables(path, ending)
    if ending not in (*_READERS, *_TABLES):
        raise InputError(
            f"{path} is not an instance. One ends in {listing([*_READERS, *_TABLES], None)}, or "
            "is a folder. To make one from streets and stops, use `mptsp build`."
        )
    return _READERS.get(ending)


def _with_options(G: nx.MultiDiGraph, path: Path, options: TableOptions) -> nx.MultiDiGraph:
    """Plain costs may be given a unit. An option that would do nothing is refused."""
    if G.graph["time_unit"] is None and "workday" not in G.graph:
        G.graph["time_unit"] = options.unit
    harmless = {"encoding", "time_unit"} if options.unit == G.graph["time_unit"] else {"encoding"}
    if idle := [name for name, value in vars(options).items() if value and name not in harmless]:
        raise InputError(
            f"--{idle[0].replace('_', '-')} is for reading a table of times, and {path} is a whole "
            "instance. Leave it out, or give it when the instance is built."
        )
    return G


def write_instance(G: nx.MultiDiGraph, path: FilePath) -> None:
    """Write an instance atomically, as `.mptsp`, `.graphml`, or a `.csv` or `.parquet` table."""
    WRITERS[output_ending(path, WRITERS)](G, Path(path))
