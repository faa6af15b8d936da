"""The stops' names and addresses, by their usual headers and by the columns that a user names."""

import networkx as nx
import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.export.content.stop_labels import StopLabels


def labels_of(columns):
    G = nx.MultiDiGraph()
    G.add_nodes_from([("depot", {}), ("a", columns)])
    return StopLabels(G)


@pytest.mark.parametrize(
    ("columns", "address"),
    [
        ({"Street Address": "3 High St"}, "3 High St"),
        ({"ADDRESS_LINE_1": "3 High St", "ZIP": 501.0, "City": "York"}, "3 High St, 501 York"),
        ({"Endereço": "Rua Um, 3"}, "Rua Um, 3"),
        ({"Email Address": "a@b.c", "Pickup address": "3 High St"}, "3 High St"),
        ({"Email Address": "a@b.c", "Billing Address": "PO Box 1"}, ""),
        ({"addr:street": "High St", "addr:housenumber": "3"}, "3 High St"),
        ({"address": "3 High St, York", "city": "York"}, "3 High St, York"),
        ({"address": "3 York Rd", "city": "York"}, "3 York Rd, York"),
        ({"address": float("nan"), "city": "York"}, ""),
        ({7: "x"}, ""),
    ],
)
def test_an_address_is_found_by_its_usual_headers(columns, address):
    labels = labels_of(columns)
    assert (labels.address("a"), labels.address("depot")) == (address, "")


@pytest.mark.parametrize(
    ("columns", "label"),
    [
        ({"Customer Name": "Ann's"}, "a · Ann's"),
        ({"Company": "Acme", "NAME": "Ann's"}, "a · Ann's"),
        ({"name": "a"}, "a"),
        ({"name": float("nan")}, "a"),
        ({"Street name": "High St"}, "a"),
    ],
)
def test_a_name_is_found_by_its_usual_headers(columns, label):
    assert labels_of(columns).label("a") == label


@pytest.fixture
def build(mptsp):
    stops = {"id": ["depot", "a"], "lon": [7, 7.01], "lat": 45, "address": ["", "PO Box 1"]}
    stops |= {"Where": ["", "3 High St"], "Who": ["", "Ann's"]}
    pd.DataFrame(stops).to_csv("stops.csv", index=False)
    return lambda *options: mptsp("build", "--stops=stops.csv", "--straight-lines=30kph", *options)


@pytest.mark.parametrize("file", ["day.mptsp", "day.graphml"])
def test_named_columns_are_stored_with_the_instance_and_no_column_is_lost(build, file):
    assert build("--column=address=where", "--column=name=Who", "-o", file).status == 0
    G = mp.read_instance(file)
    labels = StopLabels(G)
    assert (labels.label("a"), labels.address("a")) == ("a · Ann's", "3 High St")
    assert (G.nodes["a"]["Where"], G.nodes["a"]["address_1"]) == ("3 High St", "PO Box 1")


def test_an_address_can_be_kept_off_the_page(build):
    assert build("--column=address=none", "-o", "day.mptsp").status == 0
    assert StopLabels(mp.read_instance("day.mptsp")).address("a") == ""


def test_a_column_that_is_not_there_is_refused(build):
    done = build("--column=address=Street", "-o", "day.mptsp")
    assert done.status == 2 and "Street" in done.err and "Where" in done.err
