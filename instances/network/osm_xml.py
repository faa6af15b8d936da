"""OpenStreetMap's XML as editors and Overpass write it, made plain enough for osmium."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from mptsp_graph.instances.network.overpass import node_id_at, require_complete
from mptsp_graph.runtime.archive import open_decompressed
from mptsp_graph.runtime.limits import check_unpacked_size

_BLOCK_BYTES = 2**22
_REMARK = re.compile(rb"<remark>([^<]*)")
_DELETED_IN_EDITOR = re.compile(rb"""<(node|way|relation)\s[^>]*\baction\s*=\s*["']delete[^>]*>""")
_VISIBLE = re.compile(rb"""\svisible\s*=\s*["']\w*["']""")
_EXTRAS = re.compile(rb"<center\s[^>]*/>|(?<=>)(?:\s*<nd\b[^>]*>)*\s*(?=</member>)")
_NODE_WITHOUT_ID = re.compile(rb"""<nd\s+(lat|lon)=["']([^"']+)["']\s+\w+=["']([^"']+)["']\s*/>""")


def write_plain_xml(source: Path, target: Path) -> None:
    """Copy OSM XML in the form that osmium accepts: unpacked, not UTF-16, and with a version."""
    size, rest = 0, b""
    with open_decompressed(source) as file, target.open("wb") as copy:
        for number, block in enumerate(_utf8_blocks(file)):
            if number == 0:
                block = re.sub(rb"<osm\b[^>]*?(/?)>", rb'<osm version="0.6"\1>', block, count=1)
            size += len(block)
            check_unpacked_size(source, size)
            text = rest + block
            last_object = max(text.rfind(start) for start in (b"<node", b"<way", b"<relation"))
            # The block may end inside its last object, so that waits for the next block.
            end = last_object if last_object > 0 else len(text)
            copy.write(_plain(text[:end]))
            rest = text[end:]
        copy.write(_plain(rest))


def _plain(text: bytes) -> bytes:
    """Rewrite JOSM's mark of deletion, and what `out geom` and `out center` add."""
    for remark in _REMARK.findall(text):
        require_complete(remark.decode(errors="replace"))
    if b"delete" in text:
        text = _DELETED_IN_EDITOR.sub(_marked_invisible, text)
    if b"</member>" in text or b"<center" in text:
        text = _EXTRAS.sub(b"", text)
    return _NODE_WITHOUT_ID.sub(_with_node_id, text)


def _marked_invisible(start: re.Match[bytes]) -> bytes:
    return _VISIBLE.sub(b"", start[0]).replace(start[1], start[1] + b' visible="false"', 1)


def _with_node_id(node: re.Match[bytes]) -> bytes:
    lon, lat = (node[2], node[3]) if node[1] == b"lon" else (node[3], node[2])
    return b'<nd ref="%d" lon="%b" lat="%b"/>' % (node_id_at(float(lon), float(lat)), lon, lat)


def _utf8_blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Read a file by the block. UTF-16 is turned into UTF-8, and other encodings pass."""
    block = file.read(_BLOCK_BYTES)
    is_utf16 = block.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    decoder = codecs.getincrementaldecoder("utf-16")()
    while block:
        yield re.sub(r"^<\?xml[^>]*>", "", decoder.decode(block)).encode() if is_utf16 else block
        block = file.read(_BLOCK_BYTES)
