"""OSRM's and Mapbox's files, which have no header: two nodes, and then speeds in km/h."""

import io
import re
from dataclasses import replace

import pandas as pd

from mptsp_graph.instances.tables.calendar_options import WEEK
from mptsp_graph.parsing.tables.files import TableFile
from mptsp_graph.parsing.tables.opening import table_of
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

_OSRM_COLUMNS = ["from_osm_id", "to_osm_id", "edge_speed_in_km_h"]
# Mapbox's typical week begins on Sunday.
_MAPBOX_WEEK = [
    f"{day} {minute // 60:02}:{minute % 60:02} kph"
    for day in (WEEK[-1], *WEEK[:-1])
    for minute in range(0, 1440, 5)
]
# Blank lines or Excel's `sep=` line, then a node id or an OpenLR code, and at least two numbers.
_FIRST_ROW = re.compile(
    r"""[\s,;]*(?:"?sep=."?\s*)?(?P<row>"?(?:-?\d+(?:\.0+)?|(?P<openlr>[\w+/=]{20,}))"?\ *
    (?P<separator>[,;\t|])(?:\ *"?-?\d[\d.]*"?\ *(?P=separator))\ *"?-?\d[^\r\n]*)""",
    re.VERBOSE,
)


def holds_node_pairs(file: TableFile) -> bool:
    """Whether a file begins with a row of numbers, in place of a header."""
    return _first_row(file) is not None


def read_node_pairs(file: TableFile) -> Table:
    """Read a file for which `holds_node_pairs` is true, and give it the header that it lacks."""
    match = _first_row(file)
    assert match
    if match["openlr"]:
        raise InputError(
            f"{file.source} names its roads by OpenLR, which is not read. Ask for the file by "
            "OpenStreetMap's nodes."
        )
    separator = match["separator"]
    first = match["row"].rstrip(f"{separator} ").split(separator)
    if len(first) == 2 + len(_MAPBOX_WEEK):
        names = ["u", "v", *_MAPBOX_WEEK]
    elif len(first) <= 4 or re.search(r"[^\W\d]", first[4]):  # A weight and a comment may follow.
        names = _OSRM_COLUMNS
    else:
        raise InputError(
            f"{file.source} has no header, and {len(first):,} columns. OSRM's files have 3 and "
            "Mapbox's 2,018. Add a header: u, v and a name for each scenario. If the values are "
            f"speeds in km/h, also give {option('traffic_unit', 'kph')}."
        )
    preamble, row, rest = file.text.partition(separator.join(first[:2]))
    cells = pd.read_csv(
        io.StringIO(row + rest),
        sep=separator,
        names=names,
        usecols=range(len(names)),
        dtype=dict.fromkeys(names[:2], "string"),
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
    )
    table = table_of(file.source, cells)
    frame = table.frame.set_axis(table.frame.index + preamble.count("\n")).dropna(how="all")
    return replace(table, frame=frame, decimal_comma=separator == ";")


def _first_row(file: TableFile) -> re.Match[str] | None:
    if file.ending not in (".csv", ".tsv", ".txt"):
        return None
    with file.open() as content:
        # Digits are alike in every encoding, once UTF-16 has lost its zeros.
        start = content.read(2**16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return _FIRST_ROW.match(start.decode("latin-1"))
