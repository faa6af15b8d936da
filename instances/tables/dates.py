"""These names have moved. Import them from where this module does."""

from mptsp_graph.instances.tables.time_zones import check_zones, is_utc
from mptsp_graph.parsing.tables.dates import (
    ZONE_HEADERS,
    is_named_utc,
    iso_dates,
    read_dates,
    states_utc,
)

__all__ = [
    "ZONE_HEADERS",
    "check_zones",
    "is_named_utc",
    "is_utc",
    "iso_dates",
    "read_dates",
    "states_utc",
]
