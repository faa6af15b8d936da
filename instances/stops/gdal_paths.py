"""Give GDAL a name under which it opens the file that the user meant.

pyogrio parses every name as a URL. It takes `a!b.gpkg` for the member `b.gpkg` of an archive, and
cuts `a;b.gpkg` at the semicolon, so it would read another file or none.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyogrio.util import vsi_path

from mptsp_graph.runtime.files import scratch_folder

_SPECIAL_IN_A_URL = re.compile(r"[!;?\t\r\n]")


@contextmanager
def gdal_path(path: Path) -> Iterator[Path]:
    """Yield a path to the same data that pyogrio takes literally. It lasts until the block ends.

    If need be, the file and its sidecar files, such as a shapefile's `.dbf`, are linked into a
    scratch folder under harmless names.
    """
    path = path.absolute()
    if vsi_path(str(path)) == str(path):
        yield path
        return
    with scratch_folder() as folder:
        for file in path.parent.iterdir():
            if file == path or file.name.startswith(f"{path.stem}."):
                _link_or_copy(file, folder / _harmless_name(file))
        yield folder / _harmless_name(path)


def _harmless_name(path: Path) -> str:
    return _SPECIAL_IN_A_URL.sub("_", path.name)


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source, target_is_directory=source.is_dir())
    except OSError:  # On Windows, few users may create symbolic links.
        if source.is_dir():
            shutil.copytree(source, target)
        else:
            shutil.copyfile(source, target)
