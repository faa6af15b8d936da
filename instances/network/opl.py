"""Stream OpenStreetMap data to a scratch file in osmium's line format, OPL, and read it back.

osmium writes the lines and Arrow parses them by the block, so that no Python runs for the
millions of objects that lie far from the stops.
"""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from mptsp_graph.instances.network import rules
from mptsp_graph.instances.network.osm_writer import osm_writer
from mptsp_graph.instances.network.osm_xml import write_plain_xml
from mptsp_graph.runtime.aliases import Bools, Ints

ROAD_TAGS = {"highway": rules.HIGHWAYS, "route": rules.FERRY_ROUTES}
RESTRICTION_TYPES = [
    "restriction",
    *(f"restriction:{mode}" for mode in (rules.HEAVY_MODE, *rules.VEHICLE_MODES)),
]
_BLOCK_BYTES = 2**22


class Objects(NamedTuple):
    """A block of one `kind`: `n`, `w` or `r`. `starts` are the byte offsets of their lines.

    `fields` hold text: the tags, and then a node's x and y, or the members of a way or relation.
    """

    kind: str
    ids: Ints
    versions: Ints
    visible: Bools
    starts: Ints
    fields: list[Any]


def write_opl(sources: list[Path], target: Path, *, everything: bool = False) -> None:
    """Write the nodes, the roads and the turn restrictions of `.pbf` or XML files.

    In a file with history, a later version may delete a road or take away its tags. So other ways
    and relations are written too from such a file, from XML, and with `everything`.
    """
    roads = osmium.filter.TagFilter(*((k, v) for k, values in ROAD_TAGS.items() for v in values))
    roads.enable_for(osmium.osm.WAY)
    restrictions = osmium.filter.TagFilter(*(("type", name) for name in RESTRICTION_TYPES))
    restrictions.enable_for(osmium.osm.RELATION)
    with osm_writer(target, "opl,add_metadata=version,locations_on_ways=true") as writer:
        for source in sources:
            has_history = ".osh." in source.name.lower()
            is_xml = source.suffix.lower() != ".pbf"
            if is_xml:
                plain_xml = target.with_suffix(".osm")
                write_plain_xml(source, plain_xml)
                file = osmium.io.File(plain_xml.absolute(), "osm")
            else:
                file = osmium.io.File(source.absolute(), "pbf")
            with osmium.io.Reader(file) as reader:
                has_history |= reader.header().has_multiple_object_versions
                filters = () if everything or is_xml or has_history else (roads, restrictions)
                osmium.apply(reader, *filters, writer)


def read_opl(path: Path, kinds: str) -> Iterator[Objects]:
    """Yield blocks of the objects whose letter is in `kinds`: `n`ode, `w`ay or `r`elation."""
    if not path.stat().st_size:
        return
    options = csv.ReadOptions(column_names=["line"], block_size=_BLOCK_BYTES, use_threads=False)
    position = 0
    with (
        path.open("rb") as file,
        csv.open_csv(file, options, csv.ParseOptions(delimiter="\t", quote_char=False)) as blocks,
    ):
        for block in blocks:
            sizes = pc.binary_length(block["line"]).to_numpy().astype(np.int64) + 1
            starts = position + np.cumsum(sizes) - sizes
            position += int(sizes.sum())
            for kind in kinds:
                wanted = pc.starts_with(block["line"], kind)
                if wanted.true_count:
                    parts = pc.split_pattern(block["line"].filter(wanted), " ")
                    # Each field begins with a letter that names it.
                    ids, versions, state, *fields = (
                        pc.binary_replace_slice(pc.list_element(parts, k), 0, 1, "")
                        for k in range(6 if kind == "n" else 5)
                    )
                    yield Objects(
                        kind=kind,
                        ids=whole_numbers(ids),
                        versions=whole_numbers(versions),
                        visible=np.asarray(pc.equal(state, "V")),
                        starts=starts[np.asarray(wanted)],
                        fields=fields,
                    )


def has_tag(tags: Any, wanted: Mapping[str, Iterable[str]]) -> Bools:
    """Which of the objects have one of the `wanted` values."""
    pairs = "|".join(f"{name}=({'|'.join(values)})" for name, values in wanted.items())
    return np.asarray(pc.match_substring_regex(tags, f"(^|,)({pairs})(,|$)"))


def whole_numbers(column: Any) -> Ints:
    """Convert an Arrow column of text to integers."""
    return np.array(pc.cast(column, pa.int64()))


def parse_tags(field: str) -> dict[str, str]:
    """Read `highway=primary,name=High%20%Street`."""
    pairs = (pair.partition("=") for pair in field.split(",") if pair)
    return {_unescaped(name): _unescaped(value) for name, _, value in pairs}


def _unescaped(text: str) -> str:
    if "%" not in text:
        return text
    parts = text.split("%")
    parts[1::2] = [chr(int(code, 16)) for code in parts[1::2]]
    return "".join(parts)
