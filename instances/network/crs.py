"""Parse coordinate reference systems (CRS), transform points, and measure geodesic distances."""

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError

LON_LAT = CRS(4326)


def parse_crs(name: object) -> CRS:
    """Read an EPSG code, WKT or anything else that PROJ knows."""
    try:
        return CRS.from_user_input(name)
    except CRSError as error:
        raise InputError(f"Unknown CRS {name!r}. Give a code such as EPSG:4326.") from error


def reproject(points: Floats, source: CRS, target: CRS) -> Floats:
    """Transform rows of x and y to another CRS. A point outside its domain becomes `inf`."""
    if source == target:
        return np.array(points, dtype=float)
    transformer = Transformer.from_crs(source, target, always_xy=True)
    x, y = points.T if len(points) > 1 else points.T.tolist()  # pyproj takes one row for a scalar.
    return np.column_stack(transformer.transform(x, y))


def local_projection(longitude: float, latitude: float) -> CRS:
    """Return an azimuthal equidistant projection in metres, centred on a place."""
    return CRS(proj="aeqd", lon_0=longitude, lat_0=latitude, datum="WGS84")


def degrees_east(longitudes: Floats, of: float | Floats) -> Floats:
    """How far east of a meridian each longitude lies, the short way round the Earth."""
    return np.asarray((longitudes - of + 180) % 360 - 180)


def ground_metres(starts: Floats, ends: Floats) -> Floats:
    """Return the geodesic distances between pairs of rows of longitude and latitude."""
    return np.array(Geod(ellps="WGS84").inv(*starts.T.tolist(), *ends.T.tolist())[2])
