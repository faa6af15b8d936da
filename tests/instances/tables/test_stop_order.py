import pytest

from mptsp_graph.options.route_table import read_order
from mptsp_graph.runtime.errors import InputError


def read(tmp_path, text):
    (tmp_path / "order.csv").write_text(text, encoding="utf-8")
    return read_order(tmp_path / "order.csv", list("dabc"), depots=["d"])


@pytest.mark.parametrize(
    "text",
    [
        "vehicle,sequence,stop\n1,10,b\n2,1,c\n1,9,a",
        "Vehicle No.;Stop\nVehicle 1;A\nVehicle 2;c\nvehicle\u00a01;b",
        "driver,id,position\nAnn,b,2\n,a,1\nBo,c,1",
        "route,stop\n,d\n1,a\n1,b\n2,c",
    ],
)
def test_a_dispatchers_table_gives_a_route_for_each_vehicle(tmp_path, text):
    assert list(read(tmp_path, text).values()) == [["a", "b"], ["c"]]


@pytest.mark.parametrize(
    "text",
    [
        "d\na\nb",
        "D\nA\nb",
        "vehicle,stop\n,d\n,a\n,b",
        "sequence,stop,arrive_p50,driver\n0,d,0,Ann\n1,a,5,Bo\n2,b,9,Ann",
    ],
)
def test_one_vehicle_gives_one_list(tmp_path, text):
    assert read(tmp_path, text) == ["d", "a", "b"]


@pytest.mark.parametrize(
    ("text", "routes"),
    [
        ("vehicle,sequence,stop\nAnn,2,b\nAnn,0,d\nAnn,1,a", {"Ann": ["d", "a", "b"]}),
        ("van,trip,stop,seq\nX,10,c,1\nX,9,b,2\nX,9,a,1", {"X": [["a", "b"], ["c"]]}),
        ("van,trip,stop\nX,am,a\nX,pm,b\nY,am,c", {"X": [["a"], ["b"]], "Y": ["c"]}),
        ("trip,stop\n1,a\n,b\n2,c", {"1": [["a", "b"], ["c"]]}),
        ("vehicle,vehicle_name,stop,arrive_p50\n1,Bo,a,0\n2,Al,b,0", {"Bo": ["a"], "Al": ["b"]}),
    ],
)
def test_vehicles_keep_their_names_and_their_trips(tmp_path, text, routes):
    assert read(tmp_path, text) == routes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("van,stop\n1,d\n1,a\n,b\n2,c", "line 4, column van.*is empty"),
        ("van,stop\n1,a\nn/a,b\n2,c", "line 3, column van.*no vehicle"),
        ("van,seq,stop\n1,1,a\n1,1,b\n2,1,c", "line 3, column seq.*twice"),
    ],
)
def test_a_stop_without_a_clear_place_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_stop_may_be_named_like_a_column(tmp_path):
    assert read(tmp_path, "d\nVan\nCustomer") == ["d", "Van", "Customer"]


def test_repeated_numbers_without_vehicles_are_pointed_out(tmp_path, caplog):
    assert read(tmp_path, "seq,stop\n1,a\n2,b\n1,c") == ["a", "c", "b"]
    assert "a column called vehicle" in caplog.text
