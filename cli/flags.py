"""Derive the command line's flags from the declarations in `mptsp_graph.options`.

A command is a function with three kinds of parameter:

- one annotated with a `typer.Argument` is a positional argument;
- one annotated with a declaration, such as `stops: Stops`, is one flag. It is required unless the
  parameter has a default;
- one annotated with `Flags(...)` is a flag for each of those declarations. It receives a dict of
  the ones that were given, which the command passes on as keywords.
"""

import inspect
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from mptsp_graph.cli.flag_values import keywords_from_flags
from mptsp_graph.options.declaration import Option, option_of, options_in
from mptsp_graph.runtime.option_names import as_flag, flag_of

_SHORT_FLAGS = {"output": ["-o"]}
_PLACEHOLDERS = {str: "TEXT", int: "N", float: "NUMBER", Path: "PATH"}


class Flags:
    """A set of flags whose values a command receives as one dict.

    Parameters
    ----------
    declarations
        Declared options, or `TypedDict`s of them.
    without
        The names of options among those that get no flag.
    section
        A heading in `--help` to replace the declared ones. With "", they are listed first.
    """

    def __init__(
        self, *declarations: Any, without: Collection[str] = (), section: str | None = None
    ) -> None:
        self.options = {
            name: option if section is None else replace(option, section=section or None)
            for name, option in options_in(*declarations).items()
            if name not in without
        }


def options_of(command: Callable[..., None]) -> dict[str, Option]:
    """Return the options behind all of a command's flags, by keyword."""
    parameters = inspect.signature(command).parameters.values()
    return {option.name: option for parameter in parameters for option in _options_in(parameter)}


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command in a function whose signature shows Typer each of its flags."""
    parameters = inspect.signature(command).parameters.values()
    options = options_of(command)

    @wraps(command)
    def run(**parsed: Any) -> None:
        given = keywords_from_flags(options, parsed)
        arguments: dict[str, Any] = {}
        for parameter in parameters:
            if flags := _flags_in(parameter):
                arguments[parameter.name] = {
                    name: given[name] for name in flags.options if name in given
                }
            elif option := option_of(parameter.annotation):
                arguments[parameter.name] = given.get(option.name, parameter.default)
            else:
                arguments[parameter.name] = parsed[parameter.name]
        command(**arguments)

    shown = [one for parameter in parameters for one in _typer_parameters(parameter, options)]
    run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return run


def _flags_in(parameter: inspect.Parameter) -> Flags | None:
    metadata = getattr(parameter.annotation, "__metadata__", ())
    return next((item for item in metadata if isinstance(item, Flags)), None)


def _options_in(parameter: inspect.Parameter) -> list[Option]:
    if flags := _flags_in(parameter):
        return list(flags.options.values())
    option = option_of(parameter.annotation)
    return [option] if option else []


def _typer_parameters(
    parameter: inspect.Parameter, all_keywords: Collection[str]
) -> list[inspect.Parameter]:
    """Return the parameters that Typer sees in place of one parameter of a command."""
    options = _options_in(parameter)
    if not options:
        return [parameter.replace(kind=parameter.KEYWORD_ONLY)]
    is_required = parameter.default is parameter.empty and not _flags_in(parameter)
    return [
        inspect.Parameter(
            option.name,
            parameter.KEYWORD_ONLY,
            default=parameter.empty if is_required else None,
            annotation=_typer_annotation(option, all_keywords),
        )
        for option in options
    ]


def _typer_annotation(option: Option, all_keywords: Collection[str]) -> Any:
    flag = typer.Option(
        flag_of(option.name),
        *_SHORT_FLAGS.get(option.name, ()),
        help=_help(option, all_keywords),
        metavar=_PLACEHOLDERS.get(option.flag_type),
        show_default=False,
        rich_help_panel=option.section,
    )
    if option.flag_type is bool:
        return Annotated[bool | None, flag]
    # Typer keeps only the last value of a repeated flag, unless the flag is declared as a list.
    return Annotated[list[option.flag_type] | None, flag]  # type: ignore[name-defined]


def _help(option: Option, all_keywords: Collection[str]) -> str:
    """Describe a flag. Braces around anything but one of the command's keywords are kept."""

    def name_flag(name: str) -> str:
        return flag_of(name) if name in all_keywords else "{" + name + "}"

    sentences = [option.help_naming(name_flag)]
    if option.takes_list or option.separator:
        sentences.append("May be repeated.")
    if option.flag_type is not bool:
        if option.default is not None:
            sentences.append(f"Default: {_as_typed(option, option.default)}.")
        if option.example is not None:
            sentences.append(f"Example: {_as_typed(option, option.example)}")
    return " ".join(sentences)


def _as_typed(option: Option, value: object) -> str:
    """Write a value as it is typed after its flag."""
    return as_flag(option.name, value).removeprefix(flag_of(option.name) + " ")
