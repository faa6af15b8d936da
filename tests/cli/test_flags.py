"""Flags follow from the declarations, and a repeated flag is combined or refused."""

import inspect
import re
from pathlib import Path
from typing import Annotated, TypedDict

import pytest
import typer

import mptsp_graph as mp
from mptsp_graph.cli.flag_values import keywords_from_flags
from mptsp_graph.cli.flags import Flags, options_of, with_flags
from mptsp_graph.cli.main import COMMANDS, app
from mptsp_graph.options.declaration import Option, options_in
from mptsp_graph.options.learning import TRAINING, Model
from mptsp_graph.runtime.option_names import flag_of
from tests.towns import stops_at

COMMAND_BY_NAME = {command.__name__.replace("_", "-"): command for command in COMMANDS}
# The public functions that take each command's options.
FUNCTIONS = {
    "demo": [],
    "qgis-plugin": [],
    "build": ["build_instance"],
    "network": ["build_network"],
    "traffic": ["match_traffic", "export_traffic"],
    "generate": ["generate_instance"],
    "info": ["read_instance"],
    "solve": ["read_instance", "solve", "solve_many", "export_plan"],
    "evaluate": ["read_instance", "evaluate", "information_values"],
    "export": ["read_instance", "export_plan"],
    "tradeoff": ["read_instance", "tradeoff"],
    "train": ["read_instance", "train_surrogate"],
    "compare": ["read_instance", "compare"],
    "study": ["read_instance", "run_study"],
}
COMMAND_LINE_ONLY = {"output", "json", "values", "inputs"}
PYTHON_ONLY = {"options", "report", "suburb_share"}


def parameters_of(command):
    signatures = [inspect.signature(getattr(mp, name)) for name in FUNCTIONS[command]]
    return [parameter for one in signatures for parameter in one.parameters.values()]


def keywords(command, **values):
    """The keywords that a command makes of flags which were each given these values."""
    options = options_of(COMMAND_BY_NAME[command])
    return keywords_from_flags(options, dict.fromkeys(options) | values)


@pytest.mark.parametrize("command", COMMAND_BY_NAME)
def test_every_flag_is_a_keyword_with_the_same_default(command):
    parameters = parameters_of(command)
    surrogate_options = options_in(Model, *TRAINING)
    takes_surrogate_options = any(parameter.name == "options" for parameter in parameters)
    for name, option in options_of(COMMAND_BY_NAME[command]).items():
        if name in COMMAND_LINE_ONLY or (takes_surrogate_options and name in surrogate_options):
            continue
        defaults = [parameter.default for parameter in parameters if parameter.name == name]
        assert defaults, f"{flag_of(name)} is not a keyword"
        if option.default is not None:
            assert option.default in defaults, name


@pytest.mark.parametrize("command", [name for name in COMMAND_BY_NAME if name != "demo"])
def test_every_keyword_has_a_flag(command):
    parameters = parameters_of(command)
    names = {parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY}
    missing = names - PYTHON_ONLY - options_of(COMMAND_BY_NAME[command]).keys()
    assert missing <= ({"objective", "weight"} if command == "tradeoff" else set())


def test_help_names_only_flags_that_the_command_has():
    for name, command in typer.main.get_command(app).commands.items():
        flags = {flag for parameter in command.params for flag in parameter.opts}
        text = " ".join([command.help, *(parameter.help or "" for parameter in command.params)])
        assert set(re.findall(r"--[a-z][a-z-]+", text)) <= flags, name
        assert set(re.findall(r"\{\w+\}", text)) <= {"{name}"}, name


def test_help_shows_defaults_and_examples():
    solve = typer.main.get_command(app).commands["solve"]
    helps = {parameter.name: parameter.help for parameter in solve.params}
    assert helps["time_limit"].endswith("Default: 30.")
    assert helps["break_"].endswith('Example: "30min 11:30-13:30"')


def test_a_new_declaration_becomes_a_flag():
    class Limits(TypedDict):
        max_turns: Annotated[int, Option(help="The most turns.", flag_type=int, default=9)]
        no_ferries: Annotated[bool, Option(help="Stay on land.", flag_type=bool)]

    received = []

    def command(*, limits: Annotated[dict, Flags(Limits)]):
        received.append(limits)

    program = typer.Typer()
    program.command()(with_flags(command))
    for line in ([], ["--max-turns", "0", "--no-ferries", "--no-ferries"]):
        program(line, standalone_mode=False)
    assert received == [{}, {"max_turns": 0, "no_ferries": True}]


def test_a_command_passes_on_only_what_was_given(mptsp, city, monkeypatch):
    received = []

    def solve(G, solve=mp.solve, **options):
        received.append(options)
        return solve(G, **options)

    monkeypatch.setattr(mp, "solve", solve)
    mp.write_instance(city, "city.mptsp")
    assert mptsp("solve", "city.mptsp", "--seed", 0, "--seed", 0, "--free-end").status == 0
    assert received == [{"seed": 0, "free_end": True}]


@pytest.mark.parametrize("command", COMMAND_BY_NAME)
def test_every_flag_keeps_both_values_or_is_refused(command):
    for name, option in options_of(COMMAND_BY_NAME[command]).items():
        if option.flag_type is bool:
            continue
        first, second = map(option.flag_type, ("a=2", "b=3") if name == "columns" else "23")
        once = keywords(command, **{name: [first]})
        assert keywords(command, **{name: [first, first]}) == once
        if option.takes_list or option.separator:
            both = str(keywords(command, **{name: [first, second]})[name])
            assert "2" in both and "3" in both, name
        else:
            with pytest.raises(mp.InputError, match=f"{flag_of(name)} takes one value"):
                keywords(command, **{name: [first, second]})


def test_every_flag_of_the_program_goes_through_that_check():
    for name, command in typer.main.get_command(app).commands.items():
        flags = [parameter for parameter in command.params if parameter.opts[0].startswith("-")]
        assert {flag.name for flag in flags} == options_of(COMMAND_BY_NAME[name]).keys()
        assert all(flag.multiple or flag.is_flag for flag in flags)


@pytest.mark.parametrize(
    "line",
    [
        "demo -o a -o b",
        "generate --stops 5 -o a.mptsp -o b.mptsp",
        "build --stops a.csv --stops b.csv -o a.mptsp",
        "solve a.mptsp --windows morning --windows evening",
    ],
)
def test_a_refused_repeat_ends_with_status_2_and_a_remedy(mptsp, line):
    done = mptsp(*line.split())
    assert (done.status, list(Path().iterdir())) == (2, [])
    assert "takes one value" in done.err and "Give it once" in done.err


@pytest.mark.parametrize(
    ("demand", "capacity", "combined"),
    [
        (["kg", "m3"], ["10", "6"], "10,6"),
        (["kg", "m3"], ["10", "10"], "10,10"),
        (["kg,m3", "pallets"], ["10", "6", "10"], "10,6,10"),
        (["kg", "kg"], ["10", "10"], "10"),
        (["kg,m3"], ["10,10", "10,10"], "10,10"),
    ],
)
def test_repeated_capacities_follow_the_loads(demand, capacity, combined):
    assert keywords("solve", demand=demand, capacity=capacity)["capacity"] == combined


def test_repeated_conditions_must_all_hold():
    given = keywords("build", network_where=["a = 1 OR a = 2", "b = 1"])
    assert given == {"network_where": "(a = 1 OR a = 2) AND (b = 1)"}


@pytest.fixture
def solve(mptsp):
    """Solve a depot and two stops. Together they exceed 10 kg, but not 6 cubic metres."""
    ids = ["depot", "a", "b"]
    legs = "".join(f"{u},{v},10\n" for u in ids for v in ids if u != v)
    Path("times.csv").write_text("origin,destination,minutes\n" + legs)
    stops = stops_at(depot=(0, 0), a=(1, 0), b=(2, 0))
    stops = stops.assign(kg=[0, 10, 10], m3=[0, 1, 1], cold=["", "ice", ""], lift=["", "", "ramp"])
    stops.to_csv("stops.csv", index=False)
    assert (
        mptsp("build", "--times", "times.csv", "--stops", "stops.csv", "-o", "a.mptsp").status == 0
    )
    return lambda line: mptsp("solve", "a.mptsp", "--time-limit", 1, "--json", *line.split()).json


def test_both_repeated_loads_apply(solve):
    plan = solve("--demand kg --demand m3 --capacity 10 --capacity 6")
    assert sorted(plan["routes"]) == [["depot", "a"], ["depot", "b"]]


def test_both_repeated_needs_apply(solve):
    Path("fleet.csv").write_text("vehicle,skills\nAnn,ice\nBo,ramp\n")
    plan = solve("--fleet fleet.csv --needs cold --needs lift")
    served = {
        vehicle["name"]: route[1:]
        for vehicle, route in zip(plan["vehicles"], plan["routes"], strict=True)
    }
    assert served == {"Ann": ["a"], "Bo": ["b"]}
