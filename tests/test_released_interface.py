"""A program written against a release keeps working. `released_interface.toml` lists them."""

import builtins
import inspect
import json
import tomllib
from operator import attrgetter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import typer

import mptsp_graph as mp
from mptsp_graph.cli.main import app
from mptsp_graph.solvers.methods import find_method

RELEASES = tomllib.loads(Path(__file__).with_name("released_interface.toml").read_text("utf-8"))
SMALL_STUDY = {"methods": ["linear"], "sizes": [2], "tours": [50], "repetitions": 1, "workers": 1}
TOWN = """<osm version="0.6">
<node id="1" lat="60.000" lon="25"/><node id="2" lat="60.005" lon="25"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>
</osm>"""


def released(table):
    """Run a test on each `name = listed` of this table, in every release."""
    rows = [
        pytest.param(name, listed, id=f"{version} {name}")
        for version, tables in RELEASES.items()
        for name, listed in tables.get(table, {}).items()
    ]
    return pytest.mark.parametrize(("name", "listed"), rows)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The files that the listed command lines and expressions read."""
    folder = tmp_path_factory.mktemp("released")
    G = nx.relabel_nodes(mp.generate_instance(5, scenarios=12), str)
    G.graph["depot"] = next(iter(G))
    G.add_nodes_from(list(G)[1:], opens="07:00", closes="19:00", crates=2)
    mp.write_instance(G, folder / "city.mptsp")
    mp.export_plan(G, mp.solve(G, holdout=0.3), folder / "plan.json")
    mp.train_surrogate(G, "linear", options={"tours": 50}).save(folder / "city.model")
    G.remove_edges_from(list(G.out_edges("1", keys=True)))
    mp.write_instance(G, folder / "no-tour.mptsp")
    (folder / "town.osm").write_text(TOWN)
    (folder / "stops.csv").write_text("id,lon,lat\ndepot,25,60.001\nshop,25,60.004\n")
    (folder / "vans.csv").write_text("van,capacity\nAnn,6\nBo,4\n")
    (folder / "visits.csv").write_text("stop,duration\nshop,4min\nshop,6min\n")
    (folder / "speeds.csv").write_text("u,v,speed_kph\n1,2,20\n")
    return folder


@pytest.fixture
def G(folder, mptsp, monkeypatch):
    monkeypatch.chdir(folder)
    return mp.read_instance("city.mptsp")


def keys_of(value, prefix=""):
    if isinstance(value, list):
        return {key for row in value for key in keys_of(row, prefix)}
    if not isinstance(value, dict):
        return set()
    inner = (keys_of(part, f"{prefix}{key}.") for key, part in value.items())
    return {prefix + key for key in value}.union(*inner)


@released("functions")
def test_a_function_takes_every_call_that_it_took(name, listed):
    assert name.partition(".")[0] in mp.__all__
    now = inspect.signature(attrgetter(name)(mp))
    then = inspect.signature(eval(f"(lambda {listed}: None)")).parameters.values()
    for place, old in enumerate(then):
        if old.kind in (old.VAR_POSITIONAL, old.VAR_KEYWORD):
            assert old.kind in [new.kind for new in now.parameters.values()]
            continue
        new = now.parameters[old.name]
        if old.kind == old.POSITIONAL_OR_KEYWORD:
            assert (list(now.parameters).index(old.name), new.kind) == (place, old.kind)
        if old.default is ...:  # A default that is made anew for each call.
            assert new.default is not new.empty
        elif old.default is not old.empty:
            assert new.default in (old.default, None)  # None leaves the default to the function.
    needed = [p for p in then if p.default is p.empty and p.kind == p.POSITIONAL_OR_KEYWORD]
    now.bind(*needed)


@released("errors")
def test_an_error_is_caught_by_what_caught_it(name, listed):
    for base in listed.split():
        assert issubclass(getattr(mp, name), getattr(builtins, base, None) or getattr(mp, base))


@released("workday")
def test_the_working_day_takes_its_keywords(G, name, listed):
    plan = mp.solve(G, **listed)
    assert {key: getattr(plan.workday, key) for key in listed} == listed
    assert mp.evaluate(G, plan.tour, **listed).objective == pytest.approx(plan.objective)


@released("surrogate_options")
def test_a_surrogate_takes_its_options(G, name, listed):
    assert mp.train_surrogate(G, "linear", options=listed).weights


@released("choices")
def test_a_method_or_solver_keeps_its_name(G, name, listed):
    for choice in listed.split():
        assert find_method(choice) if name == "method" else mp.solve(G, **{name: choice}).tour


@released("members")
def test_a_result_keeps_its_members(G, name, listed):
    names = {"mp": mp, "G": G, "plan": mp.read_plan("plan.json"), "small_study": SMALL_STUDY}
    result = eval(name, names)
    assert set(listed.split()) - set(getattr(result, "columns", dir(result))) == set()


def public_attributes(class_name, G):
    """The attributes of an instance of a public class, which include those set on creation."""
    if class_name.endswith("Surrogate"):  # These are abstract, and share one constructor.
        names = [*dir(getattr(mp, class_name)), *vars(Pace("pace", None))]
        return {name for name in names if name[0] != "_"}
    plan = mp.read_plan("plan.json")
    make_instance = {
        "Plan": lambda: plan,
        "Evaluation": lambda: mp.evaluate(G, plan),
        "Network": lambda: mp.build_network("town.osm", scenarios=2),
    }[class_name]
    return {name for name in dir(make_instance()) if name[0] != "_"}


@released("attributes")
def test_a_public_class_keeps_its_attributes(G, name, listed):
    assert set(listed.split()) - public_attributes(name, G) == set()


def test_every_attribute_of_a_public_class_is_recorded(G):
    """An attribute that is not recorded could be removed again without a test failing."""
    members = [getattr(mp, name) for name in mp.__all__]
    classes = [c for c in members if inspect.isclass(c) and not issubclass(c, Exception)]
    assert classes
    for name in (public_class.__name__ for public_class in classes):
        listed = [tables.get("attributes", {}).get(name, "") for tables in RELEASES.values()]
        assert public_attributes(name, G) - set(" ".join(listed).split()) == set()


@released("commands")
def test_a_command_keeps_its_flags_and_arguments(name, listed):
    program = typer.main.get_command(app)
    command = program.commands[name] if name else program
    words = [word for parameter in command.params for word in parameter.opts]
    assert set(listed.split()) - set(words) == set()
    then, now = ([word for word in found if word[0] != "-"] for found in (listed.split(), words))
    assert now[: len(then)] == then


@released("json")
def test_a_command_keeps_its_json_keys(G, mptsp, name, listed):
    result = mptsp(*name.split(), "--json")
    assert result.status == (2 if "error" in listed.split() else 0), result.err
    assert set(listed.split()) - keys_of(json.loads(result.out)) == set()


def test_export_prints_the_files_written(G, mptsp):
    assert mptsp("export", "city.mptsp", "plan.json", "-o", "a.json", "--json").json == ["a.json"]


class Pace(mp.Surrogate):
    """The first release's example, which also reads all that `problem` was said to offer."""

    def fit(self, problem, tours, values, settings):
        assert problem.points.shape == (problem.size, 2)
        assert problem.expected_times.shape == (problem.size, problem.size)
        legs = problem.expected_times[tours, np.roll(tours, -1, axis=1)]
        assert legs.sum(axis=1) == pytest.approx(values)
        self.weights = {"line": np.polyfit(self.lengths(problem, tours), values, 1)}

    def predict(self, problem, tours):
        return np.polyval(self.weights["line"], self.lengths(problem, tours))

    def lengths(self, problem, tours):
        return problem.distances[tours, np.roll(tours, -1, axis=1)].sum(axis=1)


def test_a_users_surrogate_is_compared_saved_loaded_and_solved_with(city, tmp_path):
    mp.register_surrogate("released-pace", Pace)
    few = {"tours": 200}
    table = mp.compare(city, methods=["released-pace"], scenarios=6, options=few)
    assert np.isfinite(table.set_index("method").test_time["released-pace"])
    mp.train_surrogate(city, "released-pace", options=few).save(tmp_path / "pace.model")
    model = mp.load_surrogate(tmp_path / "pace.model")
    plan = mp.solve(city, method="released-pace", options={"model": model})
    shortest = mp.solve(city, method="distance").tour
    assert plan.tour in (shortest, [shortest[0], *shortest[:0:-1]])


def test_a_surrogate_that_does_not_serve_time_windows_is_declined(G):
    class StaticPace(Pace):
        serves_real_day = False

    name, few = "released-static-pace", {"tours": 50}
    mp.register_surrogate(name, StaticPace)
    assert mp.solve(G, method=name, options=few).tour
    with pytest.raises(mp.InputError, match=rf"{name} surrogate .*windows"):
        mp.solve(G, method=name, windows="opens,closes", options=few)
    with pytest.raises(mp.InputError, match=rf"{name} surrogate .*windows"):
        mp.train_surrogate(G, name, windows="opens,closes", options=few)
