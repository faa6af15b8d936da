"""Match ids that differ only in case, spacing, leading zeros or a trailing `.0`."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from mptsp_graph.runtime.aliases import Ints


def normalized_id(name: str) -> str:
    """Normalise an id so that `007`, `7` and `7.0` are equal, and so are `Shop 1` and `shop 1.`."""
    words = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
    return re.sub(r"^0*(\d+)(?:\.0+)?$", r"\1", words)


def positions_in(known: Sequence[str], names: Iterable[str]) -> Ints:
    """Return each name's position: by exact match, else by a unique normalised one, else -1."""
    exact = {name: position for position, name in enumerate(known)}
    counts = Counter(map(normalized_id, known))
    by_normalized_id = {
        key: position for position, key in enumerate(map(normalized_id, known)) if counts[key] == 1
    }
    return np.array(
        [exact.get(name, by_normalized_id.get(normalized_id(name), -1)) for name in names],
        dtype=np.int64,
    )


def lookalikes(names: Iterable[str]) -> list[list[str]]:
    """The groups of distinct names that may be meant as one."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(normalized_id(name), []).append(name)
    return [group for group in groups.values() if len(group) > 1]
