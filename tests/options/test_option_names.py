"""A message names an option as a keyword in Python, and as a flag on the command line."""

import ast
import doctest
import inspect
import re
import shlex
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mptsp_graph as mp
from mptsp_graph.cli.flags import options_of
from mptsp_graph.cli.main import COMMANDS
from mptsp_graph.options.declaration import options_in
from mptsp_graph.options.learning import TRAINING, Model
from mptsp_graph.runtime import option_names
from mptsp_graph.runtime.option_names import as_flag, as_keyword, flag_of

ROOT = Path(__file__).parents[2]
DECLARED = {name for command in COMMANDS for name in options_of(command)}


@pytest.fixture(scope="module")
def library_nodes():
    """Every syntax node of the source outside `cli/`, with its place."""
    nodes = []
    for folder in ("mptsp_graph", "instances", "surrogates"):
        for file in sorted((ROOT / folder).rglob("*.py")):
            if file.name != "option_names.py":
                tree = ast.parse(file.read_text(encoding="utf-8"))
                nodes += [(file.relative_to(ROOT), node) for node in ast.walk(tree)]
    return nodes


def first_arguments(nodes, function_name):
    """The texts that are given literally as the first argument of a function, with their places."""
    return {
        (node.args[0].value, f"{file}:{node.lineno}")
        for file, node in nodes
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", None) == function_name
        and isinstance(node.args[0], ast.Constant)
    }


def test_the_examples_of_option_names():
    results = doctest.testmod(option_names, verbose=False)
    assert results.attempted and not results.failed


def test_no_message_outside_the_command_line_spells_out_a_flag(library_nodes):
    flags = {flag_of(name) for name in DECLARED}
    sections = {option.section for command in COMMANDS for option in options_of(command).values()}
    docstrings = {node.value for _, node in library_nodes if isinstance(node, ast.Expr)}
    whole_command = rf"mptsp ({'|'.join(command.__name__ for command in COMMANDS)})\b[^`\n]*"
    found = []
    for file, node in library_nodes:
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and node not in docstrings and node.value not in sections:
            words = re.findall(r"--[a-z][a-z-]+", re.sub(whole_command, "", node.value))
            found += [f"{file}:{node.lineno} {word}" for word in words if word in flags]
    assert found == []


def test_every_option_that_a_message_names_is_declared(library_nodes):
    # These have no flag of that name, and `report` is `--output`.
    known = DECLARED | {"report", "options", "suburb_share"}
    named = first_arguments(library_nodes, "option")
    assert named
    assert sorted(pair for pair in named if pair[0] not in known) == []
    of_surrogates = first_arguments(library_nodes, "surrogate_option")
    assert (
        sorted(pair for pair in of_surrogates if pair[0] not in options_in(Model, *TRAINING)) == []
    )


@pytest.mark.parametrize(
    ("keyword", "value", "named"),
    [
        ("padding", "10%", "method"),
        ("objective", "overtime", "deadline"),
        ("service_spread", "50%", "service_time"),
    ],
)
def test_an_error_names_the_keyword_in_python_and_the_flag_in_the_command(
    mptsp, city, keyword, value, named
):
    assert named in inspect.signature(mp.solve).parameters
    with pytest.raises(mp.InputError) as error:
        mp.solve(city, **{keyword: value})
    assert f"{named}=" in str(error.value) and "--" not in str(error.value)

    mp.write_instance(city, "city.mptsp")
    done = mptsp("solve", "city.mptsp", flag_of(keyword), value)
    assert done.status == 2
    assert flag_of(named) in done.err and f"{named}=" not in done.err


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0")))
def test_a_named_value_can_be_pasted_into_a_shell_or_into_python(text):
    assert shlex.split(as_flag("network_where", text)) == ["--network-where", text]
    assert eval(f"dict({as_keyword('network_where', text)})") == {"network_where": text}
