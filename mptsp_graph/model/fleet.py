"""Like vehicles from one depot, and what each stop asks them to carry."""

import logging
import math
import re
from dataclasses import dataclass
from typing import Self

import networkx as nx
import numpy as np

from mptsp_graph.model.stop_columns import cell_text, find_column, require_column
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, TooLargeError, listing
from mptsp_graph.runtime.limits import MAX_VEHICLES

logger = logging.getLogger(__name__)

# A load that fills the van fits, whatever the rounding of its sum.
_CAPACITY_SLACK = 1e-9
_DECIMALS = re.compile(r"([.,])(?:\d{1,2}|\d{4,}|\d+[eE][-+]?\d+)$|^(?:0|\d{4,})([.,])")
_THOUSANDS = re.compile(r"(?<=\d)[.,](?=\d{3}(?!\d))")


@dataclass(frozen=True, eq=False)
class Fleet:
    """At most `vehicles` vans, or the fewest that serve where that is None."""

    vehicles: int | None
    capacity: float
    demands: Floats

    @classmethod
    def read(
        cls,
        G: nx.MultiDiGraph,
        depots: list[int],
        vehicles: int | str | None,
        capacity: float | None,
        demand: str | None,
    ) -> Self:
        """Check the options of a fleet, and read the demands. The `depots` have none."""
        if capacity is not None and not 0 < capacity < math.inf:
            raise InputError(f"The capacity must be a number above 0, not {capacity:g}.")
        if demand is None and capacity is not None:
            demand = find_column(G, "demand")
            load = f"its {demand} column" if demand else "1"
            logger.info("Each stop counts as %s. For another load, give --demand COLUMN.", load)
        demands = np.full(len(G), float(capacity is not None))
        if demand is not None:
            demands = _demands(G, require_column(G, demand, "--demand"))
            if ends := [list(G)[stop] for stop in dict.fromkeys(depots) if demands[stop]]:
                logger.warning(
                    "The demand of stop %s is not carried, since the vans start or end there.",
                    listing(ends),
                )
        demands[depots] = 0
        return cls(_count(vehicles), math.inf if capacity is None else float(capacity), demands)

    @property
    def most_load(self) -> float:
        """The largest load that fits."""
        return self.capacity * (1 + _CAPACITY_SLACK)

    @property
    def fewest_by_load(self) -> int:
        """No fewer vans can carry the demands."""
        bulky = int((self.demands > self.most_load / 2).sum())
        return max(math.ceil(self.demands.sum() / self.most_load), bulky, 1)


def _count(vehicles: int | str | None) -> int | None:
    text = "auto" if vehicles is None else str(vehicles).strip().lower()
    if text == "auto":
        return None
    if not text.isdecimal() or int(text) < 1:
        raise InputError(
            f"--vehicles is a whole number from 1, or auto for the fewest, not {vehicles!r}."
        )
    if int(text) > MAX_VEHICLES:
        raise TooLargeError(
            f"{int(text):,} vehicles is past the limit of {MAX_VEHICLES:,}. Give fewer, or auto."
        )
    return int(text)


def _demands(G: nx.MultiDiGraph, column: str) -> Floats:
    cells = dict(G.nodes(data=column))
    texts = {
        stop: re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", cell_text(cell)) for stop, cell in cells.items()
    }
    typed = [texts[stop] for stop, cell in cells.items() if isinstance(cell, str)]
    marks = {match[1] or match[2] for text in typed if (match := _DECIMALS.search(text))}
    decimal = marks.pop() if len(marks) == 1 else ""
    # A spreadsheet's 1.125 arrives as text. Only thousands would be written 1.200 beside 35.
    pointed = [text for text in typed if "." in text]
    if pointed and not decimal and not any(text.endswith("0") or "," in text for text in pointed):
        decimal = "."
        logger.warning(
            "The demand %s is read as a decimal. If its point parts thousands, leave that out.",
            pointed[0],
        )
    demands = np.array(
        [
            _amount(texts[stop], decimal if isinstance(cell, str) else ".")
            for stop, cell in cells.items()
        ]
    )
    pairs = zip(texts.items(), demands, strict=True)
    if faulty := [
        f"{stop} ({text})" for (stop, text), amount in pairs if not 0 <= amount < math.inf
    ]:
        raise InputError(
            f"The demand in {column} is negative or unreadable at stop {listing(faulty)}. Write "
            "a number from 0 with no unit or thousands mark, and not with three decimals "
            "(1200, 1.2 or 1.2000), or leave it empty."
        )
    return demands


def _amount(text: str, decimal: str) -> float:
    """A mark before three digits may part thousands, unless the column shows its decimal mark."""
    if not decimal and _THOUSANDS.search(text):
        return math.nan
    text = _THOUSANDS.sub(lambda mark: mark[0] if mark[0] == decimal else "", text)
    try:
        return float(text.replace(",", ".") or 0)
    except ValueError:
        return math.nan
