"""Hold the options of a build, and read its stops.

The readers of maps and traffic are in `map_inputs`, so that a build from a stored network need not
import them.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

from mptsp_graph.instances.stops.stop_files import STOP_ROLES, StopRows, read_stop_rows
from mptsp_graph.instances.visits.visit_table import VISIT_ROLES
from mptsp_graph.model.scenarios import seeded_rng
from mptsp_graph.options.building import BuildOptions
from mptsp_graph.options.declaration import options_in
from mptsp_graph.parsing.tables.roles import NamedColumns, Roles


class BuildInputs:
    """The `BuildOptions` of one call, and the reader of the stops.

    `given` holds the options that differ from their defaults, and `inputs[keyword]` is any option's
    value. `columns` are the columns that the user named, in any of the `tables`.
    """

    tables: ClassVar[tuple[Roles, ...]] = (STOP_ROLES, VISIT_ROLES)

    def __init__(self, function: str, keywords: Mapping[str, Any]) -> None:
        """Take the keywords that were given to the public function named `function`."""
        self._defaults = {name: one.default for name, one in options_in(BuildOptions).items()}
        for name in keywords:
            if name not in self._defaults:
                raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
        self.given = {
            name: value
            for name, value in keywords.items()
            if value is not None and (self._defaults[name] is None or value != self._defaults[name])
        }
        self.columns = NamedColumns(self["columns"], self.tables)
        self.columns.add_short_forms(
            STOP_ROLES, {role: self[f"{role}_column"] for role in ("id", "x", "y")}
        )
        seeded_rng(self["seed"])  # A bad seed is refused before any work.

    def __getitem__(self, keyword: str) -> Any:
        return self.given.get(keyword, self._defaults[keyword])

    def read_stops(self, stops: Any, *, needs_points: bool = True) -> StopRows:
        """Read the rows of the stops. Without `needs_points`, coordinates are optional."""
        return read_stop_rows(
            stops, self.columns, self["layer"], self["encoding"], needs_points=needs_points
        )
