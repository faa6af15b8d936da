"""`Option`: what is said of an option beside its type.

An option is declared as `Annotated[python_type, Option(...)]`. A function uses the declaration as
the annotation of a parameter, or takes a whole `TypedDict` of them as `**keywords`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, TypeAlias, get_args, get_origin, is_typeddict

from mptsp_graph.runtime.option_names import as_keyword

Quantity: TypeAlias = Literal["count", "distance", "duration", "load", "money"]

# Help names another option in braces, so that it can be shown as a keyword or as a flag.
_OTHER_OPTION = re.compile(r"\{([a-z]\w+)\}")


@dataclass(frozen=True, kw_only=True)
class Option:
    """The description of one option.

    Attributes
    ----------
    name
        The Python keyword, from which the flag follows. In a `TypedDict`, the key is the name.
    help
        What the option does, in words that hold both in Python and on the command line.
    python_help
        The further forms of the value that only Python can give.
    example
        A typical value, as Python would give it.
    default
        What applies when the option is not given, if that is a value.
    section
        The heading under which `--help` lists the flag.
    flag_type
        The type of the flag's value: `str`, `int`, `float`, `Path`, or `bool` for a switch.
    separator
        If set, the values of a repeated flag are joined with this text.
    takes_list
        If set, the values of a repeated flag are passed on as a list. With neither this nor
        `separator`, a repeated flag is refused.
    item_type
        If set, the flag's value is a comma-separated list, which Python takes as a list of these.
    fleet_headers
        If set, the fleet's table may give the option for each vehicle, in a column with the
        option's name or with one of these.
    implies_fleet
        If set, giving the option asks for the routes of a fleet, and not for a single tour.
    vehicle_limit
        If set, the option is an upper limit on each vehicle's route, of a `count` or a `distance`.
        That alone stores it in plans, gives it a column in the fleet's table, implies a fleet,
        and puts it in `Vehicle.limits`.
    """

    name: str = ""
    help: str
    python_help: str = ""
    example: object = None
    default: object = None
    section: str | None = None
    flag_type: type = str
    separator: str | None = None
    takes_list: bool = False
    item_type: type | None = None
    fleet_headers: tuple[str, ...] | None = None
    implies_fleet: bool = False
    vehicle_limit: Quantity | None = None

    def help_naming(self, name_option: Callable[[str], str]) -> str:
        """Return the help, with each option that it mentions written by `name_option`."""
        return _OTHER_OPTION.sub(lambda match: name_option(match[1]), self.help)


def option_of(annotation: Any) -> Option | None:
    """Return the `Option` in an annotation, or None if it declares none."""
    if get_origin(annotation) is not Annotated:
        return None
    return next((item for item in get_args(annotation) if isinstance(item, Option)), None)


def accepted_types(annotation: Any) -> tuple[Any, ...]:
    """Return the members of a declared type: `(int, str)` for `Annotated[int | str, ...]`."""
    declared_type = get_args(annotation)[0]
    return get_args(declared_type) or (declared_type,)


def options_in(*declarations: Any) -> dict[str, Option]:
    """Return the options of some annotations and `TypedDict`s, by name and in order."""
    options: dict[str, Option] = {}
    for declaration in declarations:
        if is_typeddict(declaration):
            for name, annotation in declaration.__annotations__.items():
                options[name] = replace(_required_option(annotation), name=name)
        else:
            option = _required_option(declaration)
            options[option.name] = option
    return options


def describe(option: Option) -> str:
    """Describe an option for a user of Python."""
    sentences = [option.help_naming(lambda name: f"`{name}`"), option.python_help]
    if option.default is not None:
        sentences.append(f"Default: `{option.default!r}`.")
    if option.example is not None:
        sentences.append(f"Example: `{as_keyword(option.name, option.example)}`.")
    return " ".join(filter(None, sentences))


def describe_keys(*declarations: Any) -> str:
    """Describe options that Python takes as the keys of one dict."""
    options = options_in(*declarations).values()
    return " ".join(f"`{option.name}`: {describe(option)}" for option in options)


def _required_option(annotation: Any) -> Option:
    option = option_of(annotation)
    if option is None:
        raise TypeError(f"{annotation} does not declare an option.")
    return option
