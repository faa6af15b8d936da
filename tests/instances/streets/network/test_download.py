"""`--place`, against stand-ins for Nominatim and Overpass on loopback."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import osmnx as ox
import pytest
import shapely

import mptsp_graph as mp
from tests.towns import grid_town, place, town_stops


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
        self.rfile.read(int(self.headers["Content-Length"]))
        town, tags = grid_town(), {"highway": "residential", "oneway": "yes"}
        nodes = [
            {"type": "node", "id": n, "lon": at["x"], "lat": at["y"]}
            for n, at in town.nodes.items()
        ]
        ways = [
            {"type": "way", "id": k, "nodes": ends, "tags": tags}
            for k, ends in enumerate(town.edges())
        ]
        self.answer({"elements": nodes + ways})

    def answer(self, content):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())


@pytest.fixture
def point_osmnx_at(monkeypatch):
    def point(port):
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
        threading.Thread(target=server.serve_forever, daemon=True).start()
        point_osmnx_at(server.server_port)
        yield
        server.shutdown()


def test_a_place_is_downloaded_and_built(server, mptsp):
    town_stops().to_file("stops.gpkg")
    built = mptsp("build", "--place", "Gridton", "--stops", "stops.gpkg", "-o", "a.mptsp", "--json")
    assert built.json["stops"] == 7
    assert "OpenStreetMap" in mp.read_instance("a.mptsp").graph["attribution"]


def test_an_unknown_place_is_explained(server):
    with pytest.raises(mp.InputError, match="no streets for 'Nowhere'"):
        mp.build_instance(None, town_stops(), place="Nowhere")


def test_offline_it_suggests_a_file(point_osmnx_at):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        point_osmnx_at(unanswered.getsockname()[1])
        with pytest.raises(mp.InputError, match=r"Cannot reach.*--network"):
            mp.build_instance(None, town_stops(), place="Gridton")
