"""Stream OpenStreetMap data to a scratch file in osmium's line format, OPL, and read it back.

osmium writes the lines and Arrow parses them by the block, so that no Python runs for the
millions of objects that lie far from the stops.
"""

import bz2
import codecs
import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from mptsp_graph.instances.streets.network import rules
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.limits import check_unpacked_size

ROAD_TAGS = {"highway": rules.HIGHWAYS, "route": rules.FERRY_ROUTES}
RESTRICTION_TYPES = [
    "restriction",
    *(f"restriction:{mode}" for mode in (rules.HEAVY_MODE, *rules.VAN_MODES)),
]
_DECOMPRESSORS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open}
_BLOCK_BYTES = 2**22
_GONE = re.compile(rb"""action\s*=\s*["']delete["']|visible\s*=\s*["']false["']""")
_OBJECT = re.compile(rb"""<(n)ode\s|<(w)ay\s|<(r)elation\s""")


def unpacked(path: Path) -> IO[bytes]:
    """Open a file that may end in `.gz` or `.bz2`."""
    file: IO[bytes] = _DECOMPRESSORS.get(path.suffix.lower(), open)(path, "rb")
    return file


def write_opl(sources: list[Path], target: Path) -> list[str]:
    """Write the nodes, the roads and the turn restrictions of `.pbf` or XML files.

    Returns the names of the objects that an editor marked deleted, such as `w12`.
    """
    roads = osmium.filter.TagFilter(*((k, v) for k, values in ROAD_TAGS.items() for v in values))
    roads.enable_for(osmium.osm.WAY)
    restrictions = osmium.filter.TagFilter(*(("type", name) for name in RESTRICTION_TYPES))
    restrictions.enable_for(osmium.osm.RELATION)
    deleted = []
    with osmium.SimpleWriter(osmium.io.File(str(target), "opl,add_metadata=false")) as writer:
        for source in sources:
            file = osmium.io.File(str(source), "pbf")
            if source.suffix.lower() != ".pbf":
                deleted += _write_plain_xml(source, target.with_suffix(".osm"))
                file = osmium.io.File(str(target.with_suffix(".osm")))
            with osmium.io.Reader(file) as reader:
                osmium.apply(reader, roads, restrictions, writer)
    return deleted


def _write_plain_xml(source: Path, target: Path) -> list[str]:
    """Unpack XML as osmium takes it, and name the objects that are marked deleted.

    osmium refuses a file that states no version, and does not know JOSM's marks.
    """
    deleted, size, rest = [], 0, b""
    with unpacked(source) as file, target.open("wb") as copy:
        for number, block in enumerate(_utf8_blocks(file)):
            if number == 0:
                block = re.sub(rb"<osm\b[^>]*?(/?)>", rb'<osm version="0.6"\1>', block, count=1)
            copy.write(block)
            check_unpacked_size(source, size := size + len(block))
            text = rest + block
            whole = text.rfind(b">") + 1
            rest = text[whole:][-_BLOCK_BYTES:]
            for mark in _GONE.finditer(text, 0, whole):
                tag = text[text.rfind(b"<", 0, mark.start()) : text.find(b">", mark.end())]
                kind, name = _OBJECT.match(tag), re.search(rb"""\sid\s*=\s*["'](-?\d+)""", tag)
                if kind and name:
                    deleted.append((b"".join(kind.groups(b"")) + name[1]).decode())
    return deleted


def read_opl(path: Path, kinds: str, deleted: list[str]) -> Iterator[tuple[str, list[Any], Ints]]:
    """Yield blocks of objects of the `kinds` (`n`, `w`, `r`): their fields and byte offsets."""
    if not path.stat().st_size:
        return
    options = csv.ReadOptions(column_names=["line"], block_size=_BLOCK_BYTES, use_threads=False)
    position = 0
    with csv.open_csv(path, options, csv.ParseOptions(delimiter="\t", quote_char=False)) as blocks:
        for block in blocks:
            sizes = pc.binary_length(block["line"]).to_numpy().astype(np.int64) + 1
            starts, position = position + np.cumsum(sizes) - sizes, position + sizes.sum()
            for kind in kinds:
                wanted = pc.starts_with(block["line"], kind)
                if wanted.true_count:
                    parts = pc.split_pattern(block["line"].filter(wanted), " ")
                    gone = pc.is_in(pc.list_element(parts, 0), pa.array(deleted, pa.string()))
                    parts = parts.filter(pc.invert(gone)) if deleted else parts
                    # Each field begins with a letter that names it.
                    fields = [
                        pc.binary_replace_slice(pc.list_element(parts, k), 0, 1, "")
                        for k in range(4 if kind == "n" else 3)
                    ]
                    yield kind, fields, starts[np.asarray(wanted)][~np.asarray(gone)]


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


def _utf8_blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Read a file by the block. UTF-16 is turned into UTF-8, and other encodings pass."""
    block = file.read(_BLOCK_BYTES)
    is_wide = block.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    decoder = codecs.getincrementaldecoder("utf-16")()
    while block:
        yield re.sub(r"^<\?xml[^>]*>", "", decoder.decode(block)).encode() if is_wide else block
        block = file.read(_BLOCK_BYTES)
