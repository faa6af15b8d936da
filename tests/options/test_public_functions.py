"""Every public function shows all its keywords, and has documentation whose examples run."""

import doctest
import inspect
import pydoc
import re
from typing import Unpack, get_args, get_origin

import pytest

import mptsp_graph as mp
from mptsp_graph.options.declaration import option_of, options_in
from mptsp_graph.options.workday import WorkdayOptions

# Classes are named in CamelCase. Going by the name saves importing everything at collection.
FUNCTIONS = [name for name in mp.__all__ if name.islower()]
TAKE_THE_WORKDAY = [
    "alternatives_to_gdf",
    "compare",
    "evaluate",
    "export_plan",
    "information_values",
    "plan_to_gdfs",
    "plot_plan",
    "sample_tours",
    "solve",
    "solve_many",
    "to_pyg",
    "tradeoff",
    "train_surrogate",
]


def section(function, title):
    """The text of a section of a NumPy-style docstring, or "" if there is none."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


@pytest.mark.parametrize("name", TAKE_THE_WORKDAY)
def test_the_workday_shows_in_the_signature_and_in_help(name):
    function = getattr(mp, name)
    workday = options_in(WorkdayOptions).keys()
    assert workday <= inspect.signature(function).parameters.keys()
    text = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert workday <= set(re.findall(r"\w+", text))
    assert "WorkdayOptions" not in text


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_keyword_hides_behind_double_stars(name):
    function = getattr(mp, name)
    collector = inspect.getfullargspec(function).varkw
    if collector:
        annotation = function.__annotations__[collector]
        assert get_origin(annotation) is Unpack
        keywords = get_args(annotation)[0].__annotations__.keys()
        assert keywords <= inspect.signature(function).parameters.keys()
    else:
        code = function.__code__
        keywords = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        assert set(keywords) <= inspect.signature(function).parameters.keys()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_parameter_and_the_result_are_described(name):
    function = getattr(mp, name)
    headings = re.findall(r"^(\S[^:\n]*)", section(function, "Parameters"), re.M)
    described = [word.strip("* ") for heading in headings for word in heading.split(",")]
    parameters = inspect.signature(function).parameters.values()
    expected = [one.name for one in parameters if one.kind is not one.VAR_KEYWORD]
    assert sorted(described) == sorted(expected)
    assert section(function, "Returns").strip()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_defaults_equal_the_declared_ones(name):
    function = getattr(mp, name)
    for keyword, parameter in inspect.signature(function).parameters.items():
        option = option_of(function.__annotations__.get(keyword))
        if option is None:
            continue
        assert option.name == keyword
        if parameter.default is not parameter.empty:
            # A switch is off unless it is given, so it declares no default.
            is_off = option.flag_type is bool and parameter.default is False
            assert is_off or parameter.default == option.default, keyword


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_examples_run_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = section(getattr(mp, name), "Examples")
    assert ">>> import mptsp_graph as mp" in examples
    assert f"mp.{name}(" in examples
    test = doctest.DocTestParser().get_doctest(examples, {}, name, filename=None, lineno=0)
    assert doctest.DocTestRunner(verbose=False).run(test).failed == 0
