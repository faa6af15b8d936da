"""The files of a CSV or shapefile export, which holds one layer in each: `r.csv`, `r_legs.csv`.

The user names only the main file. A side file is replaced or removed only if we wrote it.
"""

import csv
import logging
from collections.abc import Collection
from pathlib import Path

from mptsp_graph.export.layers.signatures import PLAN_LAYERS, has_columns_of
from mptsp_graph.runtime.errors import OutputError
from mptsp_graph.runtime.outputs import shapefile_parts

logger = logging.getLogger(__name__)

_MAIN_LAYERS = {".csv": "stops", ".shp": "legs"}
# A dBASE header has one entry for the file, and then one for each column that starts with its name.
_DBF_ENTRY_BYTES = 32


def possible_files(path: Path) -> list[Path]:
    """Every file that exporting a plan to `path` may write or remove, in any format."""
    files = [path, *(file for names in _side_names(path).values() for file in names)]
    return [part for file in files for part in _parts(file)]


def choose_files(path: Path, layers: Collection[str]) -> dict[str, Path]:
    """The file for each layer. Ours takes its second name if the first is a user's file."""
    files = {_MAIN_LAYERS[path.suffix.lower()]: path}
    for layer, (usual, fallback) in _side_names(path).items():
        if layer not in layers:
            continue
        if _is_free(usual) or _is_ours(usual, layer):
            files[layer] = usual
        elif _is_free(fallback) or _is_ours(fallback, layer):
            files[layer] = fallback
            logger.warning(
                "%s is not a file that mptsp-graph wrote, so it is kept. The plan's %s are in %s.",
                usual,
                layer,
                fallback.name,
            )
        else:
            raise OutputError(
                f"Cannot write {path}: its {layer} would replace {usual.name} or {fallback.name}, "
                "which mptsp-graph did not write. Write to another name."
            )
    return files


def remove_stale_files(path: Path, written: Collection[Path]) -> None:
    """Remove the side files of an earlier export to `path` that this one did not replace."""
    for layer, names in _side_names(path).items():
        for file in names:
            if file not in written and _is_ours(file, layer):
                for part in _parts(file):
                    part.unlink(missing_ok=True)
                logger.info("Removed %s, which belonged to an earlier plan.", file)


def _side_names(path: Path) -> dict[str, tuple[Path, Path]]:
    """The usual name and the fallback of each layer but the main one."""
    main_layer = _MAIN_LAYERS.get(path.suffix.lower())
    if main_layer is None:
        return {}
    return {
        layer: (
            path.with_stem(f"{path.stem}_{layer}"),
            path.with_stem(f"{path.stem}_mptsp_{layer}"),
        )
        for layer in PLAN_LAYERS
        if layer != main_layer
    }


def _parts(file: Path) -> list[Path]:
    return shapefile_parts(file) if file.suffix.lower() == ".shp" else [file]


def _is_free(file: Path) -> bool:
    return not any(part.exists() for part in _parts(file))


def _is_ours(file: Path, layer: str) -> bool:
    if file.suffix.lower() == ".shp":
        return has_columns_of(layer, _shapefile_columns(file))
    columns = _csv_columns(file)
    # We write the geometry last, so a column after it holds something that the user added.
    return has_columns_of(layer, columns) and columns[-1] == "geometry"


def _csv_columns(file: Path) -> list[str]:
    if not file.is_file():
        return []
    try:
        with file.open(encoding="utf-8-sig", newline="") as text:
            return next(csv.reader(text), [])
    except (OSError, UnicodeDecodeError, csv.Error):
        return []


def _shapefile_columns(file: Path) -> list[str]:
    """Read the names in the header of the `.dbf`, which may be all that is left of a shapefile."""
    table = file.with_suffix(".DBF" if file.suffix.isupper() else ".dbf")
    if not table.is_file():
        return []
    try:
        with table.open("rb") as content:
            header_size = int.from_bytes(content.read(_DBF_ENTRY_BYTES)[8:10], "little")
            count = header_size // _DBF_ENTRY_BYTES - 1
            fields = [content.read(_DBF_ENTRY_BYTES) for _ in range(count)]
    except OSError:
        return []
    return [field[:11].partition(b"\0")[0].decode(errors="replace") for field in fields]
