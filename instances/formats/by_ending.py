"""Read and write instances. The ending of the name picks the format."""

from pathlib import Path

import networkx as nx

from mptsp_graph.instances.formats.fleet_files import is_solomon, read_cvrplib, read_solomon
from mptsp_graph.instances.formats.graphml import read_graphml, write_graphml
from mptsp_graph.instances.formats.mptsp_file import read_mptsp, write_mptsp
from mptsp_graph.instances.formats.siplib import read_siplib
from mptsp_graph.instances.formats.tsplib import read_tsplib
from mptsp_graph.instances.formats.tsptw import is_tsptw, read_tsptw
from mptsp_graph.instances.tables.text import opening_text
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.files import output_ending, reading


def _read_table(path: Path) -> nx.MultiDiGraph:
    from mptsp_graph.instances.formats.long_table import read_long_table  # pandas is slow to import

    return read_long_table(path)


def _read_text(path: Path) -> nx.MultiDiGraph:
    head = opening_text(path)
    return (read_solomon if is_solomon(head) else read_tsptw if is_tsptw(head) else _read_table)(
        path
    )


def _write_table(G: nx.MultiDiGraph, path: Path) -> None:
    from mptsp_graph.instances.formats.long_table import write_long_table

    write_long_table(G, path)


_READERS = {
    ".mptsp": read_mptsp,
    ".zip": read_siplib,
    ".tsp": read_tsplib,
    ".atsp": read_tsplib,
    ".graphml": read_graphml,
    **dict.fromkeys((".csv", ".tsv", ".xlsx", ".parquet"), _read_table),
    ".txt": _read_text,
    ".tw": read_tsptw,
    ".vrp": read_cvrplib,
}
WRITERS = {
    ".mptsp": write_mptsp,
    ".graphml": write_graphml,
    ".csv": _write_table,
    ".parquet": _write_table,
}


def read_instance(path: FilePath) -> nx.MultiDiGraph:
    """Read an instance as a `networkx.MultiDiGraph`.

    Parameters
    ----------
    path
        A `.mptsp` file, a SIPLIB folder or `.zip`, a TSPLIB `.tsp` or `.atsp`, a `.graphml`, or
        a long table of travel times (`.csv`, `.tsv`, `.txt`, `.xlsx`, `.parquet`); or a
        TSPTW (`.txt`, `.tw`), Solomon (`.txt`) or CVRPLIB (`.vrp`) file.
    """
    with reading(path, "an instance") as source:
        reader = read_siplib if source.is_dir() else _READERS.get(source.suffix.lower())
        if reader is None:
            raise InputError(
                f"{source} is not an instance. One ends in {listing(_READERS)}, or is a SIPLIB "
                "folder. To make one from streets and stops, use `mptsp build`."
            )
        return reader(source)


def write_instance(G: nx.MultiDiGraph, path: FilePath) -> None:
    """Write an instance atomically, as `.mptsp`, `.graphml`, or a `.csv` or `.parquet` table."""
    WRITERS[output_ending(path, WRITERS)](G, Path(path))
