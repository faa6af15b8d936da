"""Coordinate reference systems as users name them."""

from pyproj import CRS
from pyproj.exceptions import CRSError

from mptsp_graph.runtime.errors import InputError


def parse_crs(name: object) -> CRS:
    """Read an EPSG code, WKT or anything else that PROJ knows."""
    try:
        return CRS.from_user_input(name)
    except CRSError as error:
        raise InputError(f"Unknown CRS {name!r}. Give a code such as EPSG:4326.") from error
