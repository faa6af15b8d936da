"""Document a public function's options and check its arguments, from their declarations."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, Unpack, cast, get_args, get_origin

from mptsp_graph.options.argument_types import check_arguments
from mptsp_graph.options.declaration import Option, describe, option_of, options_in

Function = TypeVar("Function", bound=Callable[..., Any])

_LINE_LENGTH = 88
_RETURNS_HEADING = re.compile(r"\n+Returns\n-------\n")
_PARAMETERS_HEADING = "\n\nParameters\n----------"


def documented(function: Function) -> Function:
    """Complete a public function's signature and docstring from its declared options.

    Each key of `**keywords: Unpack[SomeTypedDict]` appears as a keyword in the signature, and every
    option is described at the end of the docstring's Parameters section. So the docstring itself
    describes only the parameters that are not declared options.

    The arguments of each call are checked against their annotations, by `check_arguments`.
    """
    signature = inspect.signature(function)
    parameters = [
        expanded for parameter in signature.parameters.values() for expanded in _expanded(parameter)
    ]
    function.__signature__ = signature.replace(  # type: ignore[attr-defined]
        parameters=[parameter for parameter, _ in parameters]
    )
    if function.__doc__:  # `python -OO` strips docstrings.
        options = [option for _, option in parameters if option is not None]
        function.__doc__ = _with_options(inspect.cleandoc(function.__doc__), options)

    @functools.wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        try:
            call = signature.bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{function.__name__}(): {error}") from None
        check_arguments(function.__name__, call)
        return function(*call.args, **call.kwargs)

    return cast(Function, checked)


def _expanded(parameter: inspect.Parameter) -> Iterator[tuple[inspect.Parameter, Option | None]]:
    """Yield the parameters to show in place of one, each with its option if it has one."""
    annotation = parameter.annotation
    if get_origin(annotation) is Unpack:
        [keywords] = get_args(annotation)
        for name, option in options_in(keywords).items():
            yield inspect.Parameter(name, parameter.KEYWORD_ONLY, default=option.default), option
        yield parameter.replace(annotation=parameter.empty), None
    elif declared := option_of(annotation):
        yield parameter.replace(annotation=get_args(annotation)[0]), declared
    else:
        yield parameter, None


def _with_options(docstring: str, options: list[Option]) -> str:
    """Insert the options before the Returns section, which every public function has."""
    if not options:
        return docstring
    returns = _RETURNS_HEADING.search(docstring)
    end = returns.start() if returns else len(docstring)
    head, tail = docstring[:end], docstring[end:]
    if _PARAMETERS_HEADING not in head:
        head += _PARAMETERS_HEADING
    for option in options:
        lines = textwrap.wrap(describe(option), _LINE_LENGTH, break_on_hyphens=False)
        head += "\n" + "\n    ".join([option.name, *lines])
    return head + tail
