"""Writing through GDAL, with its failures and warnings turned into ours."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from pyogrio.errors import DataLayerError, DataSourceError

logger = logging.getLogger(__name__)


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
