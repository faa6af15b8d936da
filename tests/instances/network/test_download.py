"""`--place`, against stand-ins for Nominatim and Overpass on loopback."""

import json
import os
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote_plus

import osmium
import osmnx as ox
import pytest
import shapely

import mptsp_graph as mp
from mptsp_graph.instances.network import download
from tests.towns import osm_file, place, stops_at, town_stops

NODES = {1 + 3 * row + column: (column, row) for row in range(3) for column in range(3)}
WAYS = [
    (refs, {"highway": "residential", "name": f"Straße {refs[0]}, Süd"})
    for refs in ([1, 2], [2, 3], [4, 5, 6], [7, 8, 9], [1, 4, 7], [2, 5], [5, 8], [3, 6, 9])
]
BAN, BARRIERS = (1, 2, 6, {"restriction": "no_left_turn"}), {4: {"barrier": "bollard"}}
STOPS = stops_at(a=(0.5, 0), b=(1, 0.5), c=(1.5, 2))


class OpenStreetMap(BaseHTTPRequestHandler):
    def do_GET(self):
        area = shapely.box(*place(-1, -1), *place(6, 6)).__geo_interface__
        found = {
            "geojson": area,
            "boundingbox": [44, 46, 6, 8],
            "lat": 45,
            "lon": 7,
            "importance": 1,
        }
        self.answer([found] if "Gridton" in self.path else [])

    def do_POST(self):
        self.server.queries.append(
            unquote_plus(self.rfile.read(int(self.headers["Content-Length"])).decode())
        )
        nodes = [
            {"type": "node", "id": n, "tags": BARRIERS.get(n, {})}
            | dict(zip(("lon", "lat"), place(*at), strict=True))
            for n, at in NODES.items()
        ]
        ways = [
            {"type": "way", "id": k, "nodes": refs, "tags": tags}
            for k, (refs, tags) in enumerate(WAYS, start=1)
        ]
        start, via, end, tags = BAN
        members = [("way", start, "from"), ("node", via, "via"), ("way", end, "to")]
        relation = {
            "type": "relation",
            "id": 1,
            "tags": {"type": "restriction"} | tags,
            "members": [dict(zip(("type", "ref", "role"), one, strict=True)) for one in members],
        }
        self.answer({"elements": [*nodes, *ways, relation]})

    def answer(self, content):
        busy = self.server.busy[self.command]
        self.server.agents.add(self.headers["User-Agent"])
        self.send_response(busy.pop() if busy else 200)
        self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())


@pytest.fixture
def point_osmnx_at(monkeypatch):
    def point(port):
        monkeypatch.setattr(download.time, "sleep", lambda seconds: None)
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setattr(socket, "getaddrinfo", socket.getaddrinfo)  # osmnx replaces it.
        for name in ("nominatim_url", "overpass_url"):
            monkeypatch.setattr(ox.settings, name, f"http://127.0.0.1:{port}")
        for name in ("use_cache", "overpass_rate_limit"):
            monkeypatch.setattr(ox.settings, name, False)

    return point


@pytest.fixture
def server(point_osmnx_at):
    with HTTPServer(("127.0.0.1", 0), OpenStreetMap) as server:
        server.queries, server.busy = [], {"GET": [], "POST": []}
        server.agents, server.retry_after = set(), ""
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        point_osmnx_at(server.server_port)
        yield server
        server.shutdown()


def test_a_place_is_downloaded_and_built(server, mptsp):
    STOPS.to_csv("stops.csv")
    built = mptsp("build", "--place", "Gridton", "--stops", "stops.csv", "-o", "a.mptsp", "--json")
    assert built.json["stops"] == 3
    assert "OpenStreetMap" in mp.read_instance("a.mptsp").graph["attribution"]


def test_a_download_xml_and_pbf_give_the_same_instance(server, tmp_path):
    xml, pbf = osm_file(tmp_path, NODES, WAYS, [BAN], BARRIERS), tmp_path / "town.osm.pbf"
    with osmium.SimpleWriter(pbf) as writer:
        osmium.apply(xml, writer)
    built = [mp.build_instance(file, STOPS, scenarios=4) for file in (xml, pbf)]
    built.append(mp.build_instance(None, STOPS, place="Gridton", scenarios=4))
    times = [[row.tolist() for *_, row in G.edges(data="travel_times")] for G in built]
    assert times[0] == times[1] == times[2]
    assert built[2]["a"]["b"][0]["length"] > 700
    assert "restriction" in server.queries[0]


def test_a_download_is_cached_until_it_is_old_or_damaged(server, tmp_path, monkeypatch, caplog):
    def queries_after_a_build():
        assert len(mp.build_instance(None, STOPS, place="Gridton", scenarios=1)) == 3
        return len(server.queries)

    monkeypatch.setattr(ox.settings, "use_cache", True)
    monkeypatch.setattr(ox.settings, "cache_folder", tmp_path / "Zürich")
    assert [queries_after_a_build(), queries_after_a_build()] == [1, 1]
    [kept] = tmp_path.glob("*/*.pbf")
    long_ago = (time.time() - 32 * 86400,) * 2
    os.utime(kept, long_ago)
    assert [queries_after_a_build(), queries_after_a_build()] == [2, 2]
    kept.write_bytes(kept.read_bytes()[:-20])
    assert queries_after_a_build() == 3
    os.utime(kept, long_ago)
    server.busy["POST"] = [504] * 4
    assert queries_after_a_build() == 7
    assert "does not answer, so the download of" in caplog.text


@pytest.mark.parametrize(("retry_after", "seconds"), [("", 30), ("5", 30), ("90", 90)])
def test_the_program_names_itself_and_pauses_as_asked(server, monkeypatch, retry_after, seconds):
    pauses, original_agent = [], ox.settings.http_user_agent
    monkeypatch.setattr(download.time, "sleep", pauses.append)
    server.busy["POST"], server.retry_after = [429], retry_after
    mp.build_instance(None, STOPS, place="Gridton", scenarios=1)
    assert pauses[-1] == seconds
    assert server.agents == {"mptsp-graph (a routing toolkit, through OSMnx)"}
    assert ox.settings.http_user_agent == original_agent


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_a_busy_server_is_asked_again_but_not_for_ever(server, method):
    server.busy[method] = [429, 504] * 3
    with pytest.raises(mp.InputError, match=r"stayed busy.*network="):
        mp.build_instance(None, STOPS, place="Gridton")
    assert len(mp.build_instance(None, STOPS, place="Gridton", scenarios=1)) == 3


def test_an_unknown_place_is_explained(server):
    with pytest.raises(mp.InputError, match="no streets for 'Nowhere'"):
        mp.build_instance(None, town_stops(), place="Nowhere")


def test_offline_it_suggests_a_file(point_osmnx_at):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        point_osmnx_at(unanswered.getsockname()[1])
        with pytest.raises(mp.InputError, match=r"Cannot reach.*network="):
            mp.build_instance(None, town_stops(), place="Gridton")
