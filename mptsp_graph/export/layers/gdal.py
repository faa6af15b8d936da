"""Writing through GDAL, with its failures and warnings turned into ours.

GDAL is never given the user's file name. pyogrio reads a name as a URL, so that `a!b.gpkg` would
write to `b.gpkg`, and it takes only names that are UTF-8.
"""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from mptsp_graph.runtime.files import draft_folder, scratch_folder

logger = logging.getLogger(__name__)


def encode_layer(frame: gpd.GeoDataFrame, driver: str, layer: str, **options: Any) -> bytes:
    """The content of a file that holds one layer."""
    content = io.BytesIO()
    with gdal_writing():
        frame.to_file(content, driver=driver, layer=layer, **options)
    return content.getvalue()


@contextmanager
def gdal_folder(parent: Path) -> Iterator[Path]:
    """Yield a scratch folder for a format of several files, in `parent` if GDAL can use that."""
    name = str(parent)
    is_usable = name.isprintable() and vsi_path(name) == name
    with draft_folder(parent) if is_usable else scratch_folder() as folder:
        yield folder


@contextmanager
def gdal_writing() -> Iterator[None]:
    """Log GDAL's warnings, such as of text that was cut, and raise its failures as `OSError`."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        except (DataSourceError, DataLayerError) as error:
            raise OSError(str(error)[-200:]) from error
    for warning in caught:
        if issubclass(warning.category, RuntimeWarning):
            logger.warning("%s", warning.message)
