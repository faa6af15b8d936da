"""The stops' names and addresses, found among their columns by the usual headers."""

import re
from collections.abc import Hashable

import networkx as nx

from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.names import normalized_name

# For each role, patterns of its headers as `normalized_name` writes them, the likeliest first.
_USUAL_HEADERS = {
    "name": (
        "name",
        "(stop|customer|client|company|business|site|store|shop|location|place|full)_?name",
        "customer|client|company|recipient|consignee",
        "nom|nombre|nome|naam|navn",
    ),
    "address": (
        "address",
        "(street|delivery|shipping|ship_to|full|site|stop|customer)_?addr(ess)?(_?(line_?)?1)?",
        "addr(ess)?(_?(line_?)?1)?|addr_full|match_addr",
        "adresse|adress?|anschrift|direccion|endereco|indirizzo|osoite",
        "(?!.*(mail|web|bill|invoice|ip_|mac_))(.*_)?address",
    ),
    "street": ("(addr_)?street(_?name)?|strasse|logradouro",),
    "house number": ("(addr_)?house_?(number|no)|street_?(number|no)|hausnummer",),
    "postcode": ("(addr_)?post(al)?_?code|zip(_?code)?|plz",),
    "city": ("(addr_)?city|town",),
}


class StopLabels:
    """The words by which a driver knows each stop.

    The columns are looked for at export, so that it does not matter how the instance was made. A
    build copies a column that the user named for a role to `name` or `address`, which come first.
    """

    def __init__(self, G: nx.MultiDiGraph) -> None:
        self._stops = G.nodes
        columns = list(dict.fromkeys(column for stop in G.nodes.values() for column in stop))
        self._columns = {role: _find_column(role, columns) for role in _USUAL_HEADERS}

    def label(self, stop: StopId) -> str:
        """A stop's id, and its name if it has one."""
        name = self._cell(stop, "name")
        return f"{stop} · {name}" if name and name != cell_text(stop) else str(stop)

    def address(self, stop: StopId) -> str:
        """A stop's address on one line, or empty text if it has none."""
        if self._columns["address"] is not None:
            street = self._cell(stop, "address")
        else:
            street = f"{self._cell(stop, 'house number')} {self._cell(stop, 'street')}".strip()
        if not street:
            return ""
        # A full address may already end in its postcode and city.
        after_street = street.partition(",")[2].casefold()
        parts = (self._cell(stop, role) for role in ("postcode", "city"))
        town = " ".join(part for part in parts if part.casefold() not in after_street)
        return f"{street}, {town}" if town else street

    def _cell(self, stop: StopId, role: str) -> str:
        value = self._stops[stop].get(self._columns[role])
        # pandas turns a column of whole numbers into floats if it has a gap.
        return cell_text(int(value) if isinstance(value, float) and value.is_integer() else value)


def _find_column(role: str, columns: list[Hashable]) -> Hashable | None:
    if role in columns:
        return role
    for pattern in _USUAL_HEADERS[role]:
        for column in columns:
            if re.fullmatch(pattern, normalized_name(column)):
                return column
    return None
