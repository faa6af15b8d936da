"""Read the `methods` of `compare`: names, settings, trained models and their files."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.methods import BUILT_IN, find_method
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.comparison.names import NOISE_BASELINE, describe, split_padding
from mptsp_graph.surrogates.registry import load_surrogate

_SETTINGS_EXAMPLE = '{"method": "ffnn", "layers": (8, 8)}'


@dataclass(frozen=True)
class Entry:
    """One method of a comparison.

    Attributes
    ----------
    name
        What the table and the verdict call it.
    method
        What runs: a method of `solve`, a padded one such as `da+10%`, or the noise baseline.
    options
        A surrogate's options.
    model
        The user's trained model, which is used as it is.
    is_requested
        Whether the user asked for it. Otherwise it is only a baseline.
    """

    name: str
    method: str
    options: Mapping[str, Any] = field(default_factory=dict)
    model: Surrogate | None = None
    is_requested: bool = True

    @property
    def is_surrogate(self) -> bool:
        """Whether it plans with a learned model."""
        return split_padding(self.method).method not in (*BUILT_IN, NOISE_BASELINE)

    @property
    def description(self) -> str:
        """What it is, in a few words."""
        text = describe(self.method)
        if self.model is not None:
            return f"your trained {self.method} model"
        if self.name != self.method and self.options:
            settings = ", ".join(f"{key}={value}" for key, value in self.options.items())
            return f"{text}, with {settings}"
        return text


def read_entries(methods: Any) -> list[Entry]:
    """Make an entry of each item of a list, of a dict by name, or of a text with commas."""
    if isinstance(methods, Mapping):
        return [_entry(_checked_name(name), value) for name, value in methods.items()]
    if isinstance(methods, str):
        methods = [item.strip() for item in methods.split(",")]
    elif not isinstance(methods, Iterable):
        methods = [methods]
    items: list[Any] = []
    for item in methods:
        if item not in items:
            items.append(item)
    entries: dict[str, Entry] = {}
    for item in items:
        entry = _entry(None, item)
        name, number = entry.name, 1
        while name in entries:
            number += 1
            name = f"{entry.name} ({number})"
        entries[name] = replace(entry, name=name)
    return list(entries.values())


def as_model(given: Any) -> Surrogate:
    """Return a trained model, which is read first if `given` is its file."""
    model = given if isinstance(given, Surrogate) else load_surrogate(given)
    if not model.weights:
        raise InputError(f"The {model.name} model is not trained. Train it, or give its name.")
    return model


def _entry(name: str | None, value: Any) -> Entry:
    """Read one item. Without a `name`, it is named after its method or its file."""
    if isinstance(value, Surrogate):
        return Entry(name or f"trained {value.name}", value.name, model=as_model(value))
    if isinstance(value, Mapping):
        return _entry_of_settings(name, value)
    if isinstance(value, os.PathLike) or (isinstance(value, str) and _names_a_file(value)):
        model = as_model(value)
        return Entry(name or Path(value).name, model.name, model=model)
    if isinstance(value, str):
        return Entry(name or value, value)
    raise InputError(
        f"Cannot compare {value!r}. Give a method's name, a trained model, its file, or settings "
        f"such as {_SETTINGS_EXAMPLE}."
    )


def _entry_of_settings(name: str | None, settings: Mapping[str, Any]) -> Entry:
    """Read `method` and its options, which may also be nested under `options` as for `solve`."""
    options = dict(settings)
    options |= options.pop("options", None) or {}
    given_model = options.pop("model", None)
    model = None if given_model is None else as_model(given_model)
    if model is not None:
        implied = model.name
    else:  # As in `train_surrogate`, the default surrogate is the FFNN.
        implied = name if name is not None and _is_method(name) else "ffnn"
    method = str(options.pop("method", implied))
    if model is not None and model.name != method:
        raise InputError(f"The model is a {model.name}, not a {method}. Leave out its method.")
    return Entry(name or method, method, options, model)


def _checked_name(name: object) -> str:
    if not (isinstance(name, str) and name.strip()):
        raise InputError(f"The keys of methods are names, such as 'small', and not {name!r}.")
    return name


def _is_method(text: str) -> bool:
    if text == NOISE_BASELINE or text.startswith("da+"):
        return True
    try:
        find_method(text)
    except InputError:
        return False
    return True


def _names_a_file(text: str) -> bool:
    """Whether a text is a path, even of a missing file, rather than a method or a misspelt one."""
    path = Path(text)
    return not _is_method(text) and (bool(path.suffix) or len(path.parts) > 1 or path.is_file())
