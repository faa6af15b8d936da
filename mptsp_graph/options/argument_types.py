"""Check a public function's arguments against their annotations.

A value that plainly means the annotated type is converted, as 10.0 is to 10, or an array to a list.
Any other raises an `InputError` that names the argument. `Any` and `object` accept every value, and
leave the check to the function.
"""

import datetime
import decimal
import inspect
import secrets
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from os import PathLike
from types import NoneType, UnionType
from typing import Annotated, Any, Union, Unpack, get_args, get_origin

import networkx as nx

from mptsp_graph.options.declaration import option_of
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.errors import InputError, described
from mptsp_graph.runtime.option_names import option

# Marks an annotation, as in `Annotated[SomeType, UNCHECKED]`, whose function converts more types.
UNCHECKED = "checked by the function"

# The default of a key of `**keywords`, which is to leave the key out
_OMITTED = object()

_TYPE_NAMES: dict[Any, str] = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    PathLike: "a file's path",
    Mapping: "a dict",
    Sequence: "a list",
    Iterable: "a list",
    type: "a class",
    nx.MultiDiGraph: "an instance (a networkx.MultiDiGraph)",
}
_WRITTEN_AS_TEXT = (Real, datetime.timedelta, datetime.tzinfo, PathLike)


class _MismatchError(Exception):
    """A value, or an item in it, is not of the annotated type."""

    def __init__(self, item: object, in_list: bool = False) -> None:
        super().__init__()
        self.item, self.in_list = item, in_list


def check_arguments(function_name: str, call: inspect.BoundArguments) -> None:
    """Convert the arguments of a call in place, or raise `InputError` for the first that is wrong.

    None stands for a parameter's default. As in NumPy, a `seed` of None is a random one.
    """
    for name, value in call.arguments.items():
        parameter = call.signature.parameters[name]
        if parameter.kind is parameter.VAR_POSITIONAL:
            checked = (_checked(function_name, call, parameter, item) for item in value)
            call.arguments[name] = tuple(checked)
        elif parameter.kind is parameter.VAR_KEYWORD:
            for keyword in _declared_keywords(parameter, given=value):
                value[keyword.name] = _checked(function_name, call, keyword, value[keyword.name])
                if value[keyword.name] is _OMITTED:
                    del value[keyword.name]
        else:
            call.arguments[name] = _checked(function_name, call, parameter, value)


def _declared_keywords(
    parameter: inspect.Parameter, given: Mapping[str, Any]
) -> list[inspect.Parameter]:
    """Return a parameter for each given key of `**keywords: Unpack[SomeTypedDict]`.

    The options of a working day are left out. `workday_values.py` checks them, as it must for the
    values in a stored plan too.
    """
    if get_origin(parameter.annotation) is not Unpack:
        return []
    [keywords] = get_args(parameter.annotation)
    return [
        inspect.Parameter(name, parameter.KEYWORD_ONLY, default=_OMITTED, annotation=annotation)
        for name, annotation in keywords.__annotations__.items()
        if name in given and annotation is not WorkdayOptions.__annotations__.get(name)
    ]


def _checked(
    function_name: str, call: inspect.BoundArguments, parameter: inspect.Parameter, value: Any
) -> Any:
    """Return one argument of a call, converted to its annotated type."""
    declared = option_of(parameter.annotation)
    if declared and declared.item_type is str and isinstance(value, str):
        value = value.split(",")  # As its flag takes it.
    try:
        return _converted(value, parameter.annotation)
    except _MismatchError as mismatch:
        if value is not None or parameter.default is parameter.empty:
            raise _error(function_name, call, parameter, mismatch) from None
    return secrets.randbits(31) if parameter.name == "seed" else parameter.default


def _members(annotation: Any) -> list[Any]:
    """Return the alternatives of a union, or the annotation alone, without any `Annotated`."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return [Any] if UNCHECKED in arguments[1:] else _members(arguments[0])
    if origin in (Union, UnionType):
        return [member for argument in arguments for member in _members(argument)]
    return [NoneType if annotation is None else annotation]


def _class_of(member: Any) -> type | None:
    """Return the class of which a value must be an instance, or None if any value will do."""
    kind = get_origin(member) or member
    if kind in (Any, object, Hashable, inspect.Parameter.empty) or not isinstance(kind, type):
        return None
    return None if getattr(kind, "_is_protocol", False) else kind


def _converted(value: Any, annotation: Any) -> Any:
    """Return the value as the annotated type, or raise `_MismatchError`."""
    members = _members(annotation)
    classes = [_class_of(member) for member in members]
    if any(kind is None or (kind is not Sequence and isinstance(value, kind)) for kind in classes):
        return value
    if getattr(value, "shape", None) == ():  # A scalar of NumPy or PyTorch.
        return _converted(value.item(), annotation)
    if bool in classes and isinstance(value, int) and value in (0, 1):
        return bool(value)
    if isinstance(value, Real | decimal.Decimal):
        if int in classes and float(value).is_integer():
            return int(float(value))
        if float in classes:
            return value if isinstance(value, int) else float(value)
    if str in classes and PathLike not in classes and isinstance(value, _WRITTEN_AS_TEXT):
        return str(value)
    if Mapping in classes and hasattr(value, "iloc") and value.ndim == 1:
        return value.to_dict()
    if Mapping in classes and isinstance(value, list | tuple) and not value:
        return {}
    mismatch = _MismatchError(value)
    for member, kind in zip(members, classes, strict=True):
        if kind is Sequence and value is not None:
            try:
                return _as_list(value, item_type=(*get_args(member), Any)[0])
            except _MismatchError as error:
                mismatch = error
    raise mismatch


def _as_list(value: Any, item_type: Any) -> Sequence[Any]:
    """Check the items of a list, an array or a generator. A single item becomes a list of one.

    A dict stands for its keys only where the items are names or numbers.
    """
    takes_keys = {_class_of(member) for member in _members(item_type)} <= {int, str}
    is_table = hasattr(value, "iloc") and value.ndim > 1
    if is_table or (isinstance(value, Mapping) and not takes_keys):
        raise _MismatchError(value)
    if isinstance(value, str | bytes | nx.Graph) or not isinstance(value, Iterable):
        return [_converted(value, item_type)]
    try:
        items = [_converted(item, item_type) for item in value]
    except _MismatchError as error:
        raise _MismatchError(error.item, in_list=True) from None
    return tuple(items) if isinstance(value, tuple) else items


def _error(
    function_name: str,
    call: inspect.BoundArguments,
    parameter: inspect.Parameter,
    mismatch: _MismatchError,
) -> InputError:
    given = described(mismatch.item)
    if mismatch.in_list:
        given = f"a list that holds {given}"
    expected = _expected(parameter.annotation)
    cause = f"{function_name}: {parameter.name} must be {expected}, not {given}."
    remedy = _swap_advice(function_name, call, parameter) or _advice(parameter, mismatch.item)
    return InputError(f"{cause} {remedy}".strip())


def _expected(annotation: Any) -> str:
    """Name the types of an annotation in words, as in `a whole number or text`."""
    members = _members(annotation)
    is_path = any(_class_of(member) is PathLike for member in members)
    names = []
    for member in members:
        kind = _class_of(member)
        if kind is None or kind is NoneType or (kind is str and is_path):
            continue
        name = _TYPE_NAMES.get(kind, f"a {kind.__name__}")
        if kind is Sequence and get_args(member) and (item := _expected(get_args(member)[0])):
            name = f"a list in which each item is {item}"
        names.append(name)
    return " or ".join(dict.fromkeys(names))


def _swap_advice(
    function_name: str, call: inspect.BoundArguments, faulty: inspect.Parameter
) -> str:
    """Give the right order if the value of another positional argument would fit this one."""
    positional = [
        parameter
        for parameter in call.signature.parameters.values()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.VAR_POSITIONAL)
    ]
    if faulty not in positional or faulty.kind is faulty.VAR_POSITIONAL:
        return ""
    for value in call.args[positional.index(faulty) + 1 :]:
        with suppress(_MismatchError):
            _converted(value, faulty.annotation)
            order = ", ".join(parameter.name for parameter in positional)
            return f"The arguments look swapped: call {function_name}({order})."
    return ""


def _advice(parameter: inspect.Parameter, value: object) -> str:
    """Say how to make an instance from what was given, or else describe the option."""
    if "MultiDiGraph" in _expected(parameter.annotation):
        if isinstance(value, nx.Graph):
            return "Convert the graph with networkx.MultiDiGraph(G)."
        if hasattr(value, "edge_index"):
            return (
                "Give the instance from which this Data was made, or put its times in a matrix "
                "for instance_from_arrays(times)."
            )
        return (
            "Read a file or a table with read_instance(path), or convert a matrix with "
            "instance_from_arrays(times)."
        )
    if (declared := option_of(parameter.annotation)) is None:
        return ""
    sentences = [declared.help_naming(option)]
    if declared.example is not None:
        sentences.append(f"For example, give {option(parameter.name, declared.example)}.")
    return " ".join(sentences)
