"""Which column of a table plays which role: the one mechanism behind the option `columns`.

A *role* is what a column means to a reader, such as `speed` or `id`, whatever its header is.
A reader states its `Roles` as data. A role's column is the column that the user names, else the
column that a known `Layout` names, else the first column with one of the role's usual headers.
"""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches

from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.units import unit_in_header, unit_named
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import on_command_line, option

logger = logging.getLogger(__name__)

_SHAPEFILE_LETTERS = 10


@dataclass(frozen=True)
class Layout:
    """A publisher's layout, which a table has if it has every column of `signature`.

    Attributes
    ----------
    name
        The publisher or product, for messages.
    signature
        The headers that identify the layout. `a|b` is either of two.
    columns
        Each role's headers. An empty list means that the layout lacks the role, even if a column
        has one of the role's usual names.
    units
        The unit of each role's values.
    codes
        For each role, what its cells mean, keyed by the cell in lower case.
    """

    name: str
    signature: Sequence[str]
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Roles:
    """The roles of one kind of table, each with its usual names, the likeliest first.

    Attributes
    ----------
    table
        The kind's name in messages, and the prefix in a role such as `traffic.speed`.
    usual
        The headers under which each role is found without being named.
    layouts
        Known publishers' layouts. The first that fits replaces the usual headers.
    header_hints
        For each role, a pattern of headers (as `normalized_name` writes them) that suggest it. An
        unread column with such a header draws a warning.
    aliases
        Other words that a user may give for a role.
    is_gis_layer
        Whether headers may have lost their underscores, or been cut to a shapefile's ten letters.
    """

    table: str
    usual: Mapping[str, Sequence[str]]
    layouts: Sequence[Layout] = ()
    header_hints: Mapping[str, str] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)
    is_gis_layer: bool = False

    def role_in(self, key: str) -> str | None:
        """The role that a user's `speed` or `traffic.speed` stands for in this table."""
        table, _, word = key.rpartition(".")
        role = self.aliases.get(word, word)
        return role if role in self.usual and table in ("", self.table) else None

    def headers(self, columns: "NamedColumns") -> list[str]:
        """The names by which `open_table` can recognise the header row."""
        named = [name for role in self.usual if (name := columns.name_for(self, role))]
        return [
            *(name for names in self.usual.values() for name in names),
            *(name for layout in self.layouts for name in "|".join(layout.signature).split("|")),
            *named,
            *(name.rpartition(":")[0] for name in named if ":" in name),
        ]

    def find(self, table: Table, columns: "NamedColumns") -> "FoundColumns":
        """Find each role's column. A column that the user named is not guessed for another role."""
        layouts = (layout for layout in self.layouts if self._has_layout(layout, table))
        found = FoundColumns(self, table, next(layouts, None))
        for role in self.usual:
            if taken := columns.take(self, role, table):
                found.columns[role], found.named[role] = taken
        named_by_user = set(found.columns.values())
        for role, usual_headers in self.usual.items():
            if role in found.named:
                continue
            names = found.layout.columns.get(role, usual_headers) if found.layout else usual_headers
            for name in names:
                column = self.column(table, name)
                if column and column not in named_by_user:
                    found.columns[role] = column
                    break
        # `NamedColumns.take` gives an empty column for a role that the user set to `none`.
        for role in [role for role, column in found.items() if not column]:
            del found.columns[role], found.named[role]
            found.declined.add(role)
        return found

    def column(self, table: Table, name: str) -> str | None:
        """Return the table's column with this name, allowing for a GIS layer's altered headers."""
        column = table.find([name])
        if column or not self.is_gis_layer:
            return column
        letters = {str(column): normalized_name(column).replace("_", "") for column in table.frame}
        target = normalized_name(name).replace("_", "")
        whole = [column for column, header in letters.items() if header == target]
        truncated = [
            column
            for column, header in letters.items()
            if len(column) == _SHAPEFILE_LETTERS and header and target.startswith(header)
        ]
        return next(iter(whole + truncated), None)

    def _has_layout(self, layout: Layout, table: Table) -> bool:
        return all(
            any(self.column(table, name) for name in names.split("|")) for names in layout.signature
        )


@dataclass(eq=False)
class FoundColumns(Mapping[str, str]):
    """A mapping from each role that a table has to its column.

    `named` has the roles whose column the user named, each with the unit given, if any.
    `declined` has those that the user turned off by naming the column `none`.
    """

    roles: Roles
    table: Table
    layout: Layout | None
    columns: dict[str, str] = field(default_factory=dict)
    named: dict[str, str | None] = field(default_factory=dict)
    declined: set[str] = field(default_factory=set)

    def __getitem__(self, role: str) -> str:
        return self.columns[role]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def require(self, role: str) -> str:
        """The column of a role that the table must have."""
        remedy = f"Name one of them with {option('columns', {role: 'NAME'})}."
        return self.get(role) or self.table.require(self.roles.usual[role] or [role], remedy)

    def unit(self, role: str) -> str | None:
        """The unit that the user, the header or the layout states. It is never guessed."""
        stated = self.named.get(role) or unit_in_header(self[role])
        return stated or (
            self.layout.units.get(role) if self.layout and self._is_layouts_column(role) else None
        )

    def codes(self, role: str) -> Mapping[str, str]:
        """What the layout says that the cells of a role mean."""
        return (
            self.layout.codes.get(role, {}) if self.layout and self._is_layouts_column(role) else {}
        )

    def log_columns(self, understood: Iterable[str] = ()) -> None:
        """Log which columns are used, and warn of unused ones that seem to have a role.

        `understood` lists the columns that the caller reads by other means.
        """
        used = [f"{role} from the column {column}" for role, column in self.items()]
        layout = f", in the layout of {self.layout.name}" if self.layout else ""
        logger.info("%s%s: %s.", self.table.source, layout, "; ".join(used) or "no column is used")
        self.warn_of_unread(understood)

    def warn_of_unread(self, understood: Iterable[str] = ()) -> None:
        """Warn of each unread column that has values and a header that suggests a role."""
        read = {*self.values(), *understood}
        for role, pattern in self.roles.header_hints.items():
            unread = [
                column
                for column in self.table.frame
                if column not in read
                and re.search(pattern, normalized_name(column))
                and (self.table.texts(column) != "").any()
            ]
            read.update(unread)
            if unread and role not in self and role not in self.declined:
                logger.warning(
                    "%s: not understood, and so not used: the column %s. If its role is %s, add "
                    "%s.",
                    self.table.source,
                    listing(unread, 5),
                    role,
                    option("columns", {role: unread[0]}),
                )

    def _is_layouts_column(self, role: str) -> bool:
        """Whether the role's column is the layout's, and not another that the user named."""
        assert self.layout
        names = self.layout.columns.get(role, self.roles.usual[role])
        return role in self and any(self.roles.column(self.table, n) == self[role] for n in names)


class NamedColumns:
    """The columns that the user named, for all the `tables` that one command may read.

    `speed=SPD` serves every table that has that role and such a column, and `traffic.speed=SPD`
    only one. A unit may follow, as in `speed=SPD:mph`.
    """

    def __init__(
        self, named: Mapping[str, str] | None = None, tables: Sequence[Roles] = ()
    ) -> None:
        if not isinstance(named, Mapping | None):
            raise InputError(f"columns cannot be {named!r}. Give a dict like {{'id': 'Ref'}}.")
        self._tables = tables
        # These are all keyed by the user's `role` or `table.role`.
        self._names: dict[str, str] = {}
        self._given_as: dict[str, str] = {}  # The option, as messages name it.
        self._used: set[str] = set()
        self._not_found_in: dict[str, Table] = {}
        self._is_shared = False
        for role, name in (named or {}).items():
            key = ".".join(map(normalized_name, str(role).split(".")))
            given_as = option("columns", role) if on_command_line() else f'columns["{role}"]'
            self._add(key, str(name), given_as)

    def add_short_forms(self, roles: Roles, names: Mapping[str, str | None]) -> None:
        """Treat `x_column="LON"`, passed here as `{"x": "LON"}`, like the column `stops.x`."""
        for role, name in names.items():
            if name is not None:
                other = self.name_for(roles, role)
                if other not in (None, name):
                    raise InputError(
                        f"{option(f'{role}_column', name)} and {option('columns', {role: other})} "
                        "name different columns. Give only one."
                    )
                self._add(f"{roles.table}.{role}", name, option(f"{role}_column"))

    def name_for(self, roles: Roles, role: str) -> str | None:
        """What the user named for a role, if anything."""
        return next((self._names[key] for key in self._keys(roles, role)), None)

    def take(self, roles: Roles, role: str, table: Table) -> tuple[str, str | None] | None:
        """Find the column that the user named for a role, and record that the name was used.

        Return the column and the unit given with it, if any. The column is "" if the user gave
        `none`. Return None if the user named no column, or one that another table may have.
        """
        keys = self._keys(roles, role)
        if not keys:
            return None
        name = self._names[keys[0]]
        self._used.update(key for key in keys if self._names[key] == name and key != keys[0])
        start, _, ending = name.rpartition(":")
        unit = None if name in table.frame else unit_named(ending)
        if unit and (column := table.find([start])):
            self._used.add(keys[0])
            return column, unit
        column = table.find([name])
        if column or name.lower() == "none":
            self._used.add(keys[0])
            return column or "", None
        self._not_found_in.setdefault(keys[0], table)
        if len(self._tables_of(keys[0])) < 2 and not self._is_shared:
            self._refuse(keys[0])
        return None

    @contextmanager
    def shared(self) -> Iterator[None]:
        """Within this block, a named column need be in only one of the files that are read."""
        self._is_shared = True
        try:
            yield
        finally:
            self._is_shared = False
        for key in self._not_found_in.keys() - self._used:
            if len(self._tables_of(key)) < 2:
                self._refuse(key)

    def refuse_unused(self) -> None:
        """Refuse any named column that no table used. Call this after all tables are read."""
        for key in self._names:
            if key not in self._used:
                self._refuse(key)

    def _refuse(self, key: str) -> None:
        """Raise the error for a named column that no table has, or whose table was never read."""
        if table := self._not_found_in.get(key):
            table.require([self._names[key]], f"Give one of them to {self._given_as[key]}.")
        tables = " or ".join(dict.fromkeys(roles.table for roles in self._tables_of(key)))
        raise InputError(
            f"{self._given_as[key]} is for the {tables}, but no table or layer with that "
            "role was read. Leave it out."
        )

    def _add(self, key: str, name: str, given_as: str) -> None:
        """Record the column that the user named for `key`, or refuse a role that no table has."""
        if not self._tables_of(key):
            known = [
                f"{roles.table}.{role}" if "." in key else role
                for roles in self._tables
                for role in roles.usual
            ]
            close = get_close_matches(key, known, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            choices = "; ".join(
                f"for the {roles.table}, {listing(roles.usual, None)}" for roles in self._tables
            )
            raise InputError(
                f"Unknown role {key!r} in {option('columns')}.{hint} Choose from: {choices}."
            )
        self._names[key], self._given_as[key] = name, given_as

    def _tables_of(self, key: str) -> list[Roles]:
        """The kinds of table that have the role `key`."""
        return [roles for roles in self._tables if roles.role_in(key)]

    def _keys(self, roles: Roles, role: str) -> list[str]:
        """The keys that name a role, with `table.role` before a bare `role`."""
        keys = [key for key in self._names if roles.role_in(key) == role]
        return sorted(keys, key=lambda key: "." not in key)
