"""List the options that each surrogate uses, and refuse any that would have no effect."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from mptsp_graph.runtime.errors import InputError, listing, unknown_name_error
from mptsp_graph.runtime.option_names import flag_of, on_command_line
from mptsp_graph.surrogates.options import STANDARD_OPTIONS, Options
from mptsp_graph.surrogates.registry import surrogate_kind

logger = logging.getLogger(__name__)


def option_names(name: str) -> frozenset[str]:
    """Return the names of the options that the surrogate registered as `name` uses."""
    return surrogate_kind(name)._option_names()


def options_for(name: str, shared: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return those of the `shared` options that the surrogate `name` uses."""
    used = option_names(name)
    return {key: value for key, value in (shared or {}).items() if key in used}


def check_options(names: Iterable[str], given: Mapping[str, Any] | None) -> None:
    """Refuse a bad value, and any option that none of the surrogates `names` uses.

    An unused option that an earlier release accepted causes only a warning.
    """
    names, given = list(dict.fromkeys(names)), given or {}
    kinds = [surrogate_kind(name) for name in names]
    used = {key for kind in kinds for key in kind._option_names()}
    for key in given:
        if key not in used | STANDARD_OPTIONS:
            raise unknown_name_error("option", key, sorted(used or STANDARD_OPTIONS))
    Options.of({key: value for key, value in given.items() if key in STANDARD_OPTIONS})
    unused = [key for key in given if key not in used]
    if not unused:
        return
    if not names:
        raise InputError(f"No surrogate was asked for, so leave out {_as_typed(unused)}.")
    subject = f"The {names[0]} surrogate does not use"
    if len(names) > 1:
        subject = f"None of the surrogates {listing(names)} uses"
    tolerated = {key for kind in kinds for key in kind._tolerated_options}
    if refused := [key for key in unused if key not in tolerated]:
        raise InputError(
            f"{subject} {_as_typed(refused)}. Give only these options: {_as_typed(sorted(used))}."
        )
    logger.warning("%s %s, which will have no effect.", subject, _as_typed(unused))


def _as_typed(keys: Iterable[str]) -> str:
    """List options by their keys, or as flags on the command line, where added ones have none."""
    if on_command_line():
        return listing(flag_of(key) for key in keys if key in STANDARD_OPTIONS)
    return listing(keys)
