import zipfile

import numpy as np
import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.instances.visits import visit_table
from mptsp_graph.instances.visits.log import add_visits
from mptsp_graph.model.visits.log import VisitLog
from mptsp_graph.model.visits.partial_pooling import observed_distribution

IDS = ["depot", "7", "b"]


def build(tmp_path, text, name="visits.csv", **options):
    (tmp_path / name).write_text(text)
    pairs = [(a, b, 10) for a in IDS for b in IDS if a != b]
    times = pd.DataFrame(pairs, columns=["origin", "destination", "minutes"])
    stops = pd.DataFrame({"id": IDS})
    return mp.build_instance(None, stops, times=times, visits=tmp_path / name, **options)


def minutes(G):
    per_minute = {"s": 60, "min": 1}[G.graph["time_unit"]]
    durations = VisitLog.of(G).durations
    return {stop: [time / per_minute for time in times] for stop, times in durations.items()}


@pytest.mark.parametrize(
    "text",
    [
        "stop,arrival,departure\n7,2024-03-01 08:00,2024-03-01 08:05:30\nb,2024-03-01 23:58,"
        "2024-03-02 00:08",
        "Customer ID;Arrived At;Completed At\n007;08:00:00;08:05:30\nB;23:58;00:08",
        "stopId,arrivalTime,departureTime\n7,1709280000000,1709280330000\nb,1709290000000,1709290600000",
        "stop,arrived,departed\n7,2024-03-01T08:00Z,2024-03-01T09:05:30+01:00\n"
        "b,2024-03-01T10:00Z,2024-03-01T10:10Z",
        "stop,check in,check out\n7,03/04/2024 8:00 AM,03/04/2024 8:05:30 AM\n"
        "b,03/05/2024 1:00 PM,03/05/2024 1:10 PM",
        "stop,arrival,departure\n7,45352.5,45352.50381944\nb,45353.25,45353.25694444",
        "stop,Arrival,Actual Arrival,Actual Departure,Duration\n7,7:00,8:00,8:05:30,3min\n"
        "b,7:00,9:00,9:10,3min",
        "Location;Service time (min)\n7;5,5\nb;10",
        "stop,seconds\n7,330\nb,600",
        "stop,duration\n7,0:05:30\nb,10 min",
        "stop,Duration (mm:ss)\n7,05:30\nb,10:00",
        "stop,dwell time\n7,05:30\nb,10:00",
    ],
)  # fmt: skip
def test_visits_are_read_as_apps_write_them(tmp_path, text):
    assert minutes(build(tmp_path, text)) == {"7": [5.5], "b": [10]}


def test_columns_can_be_named_and_a_unit_is_not_guessed_in_silence(tmp_path, caplog):
    text = "Kunde,Dauer\n7,0.25\nb,0.5"
    G = build(tmp_path, text, columns={"stop": "Kunde", "duration": "Dauer:h"})
    assert minutes(G) == {"7": [15], "b": [30]}
    assert "does not say the unit" not in caplog.text
    build(tmp_path, text, columns={"stop": "Kunde", "duration": "Dauer"})
    assert "does not say the unit" in caplog.text


def test_visits_that_were_not_closed_are_set_aside_and_counted(tmp_path, caplog):
    rows = [f"7,2024-03-{d:02} 08:00,2024-03-{d:02} 08:{3 + d % 5:02}" for d in range(1, 21)]
    rows += [f"b,2024-03-{d:02} 09:00,2024-03-{d:02} 11:{d:02}" for d in range(1, 6)]
    rows += ["7,2024-03-21 08:00,", "7,2024-03-22 08:00,2024-03-22 17:45"]
    rows += ["7,2024-03-23 08:00,2024-03-23 07:00", "7,2024-03-24 08:00,2024-03-24 08:40"]
    rows += [rows[0], "gone,2024-03-01 12:00,2024-03-01 12:04"]
    log = VisitLog.of(build(tmp_path, "\n".join(["stop,arrival,departure", *rows])))
    assert log.counts() == {"visits": 26, "stops": 2, "set_aside": 3}
    assert len(log.elsewhere) == 1
    assert "3 of 30 visits set aside" in caplog.text
    assert "no stop of this instance (gone)" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stop,arrival\n7,08:00", "arrival and departure, or its duration"),
        ("who,minutes\n7,5", 'columns={"stop": "NAME"}'),
        ("stop,minutes\nx,5", "names none of the stops"),
        ("stop,duration\n7,5min\nb,soon", "line 3, column duration"),
        ("stop,arrival,departure\n7,08:00,\nb,09:00,", "no visit that was closed"),
        ("stop,arrival,departure\n7,08:00,08:05\nb,later,09:00", "line 3, column arrival"),
    ],
)
def test_a_bad_log_names_its_fault(tmp_path, text, message):
    with pytest.raises(mp.InputError, match=message):
        build(tmp_path, text)


def test_a_log_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(visit_table, "MAX_VISITS", 1)
    with pytest.raises(mp.TooLargeError, match="past the limit"):
        build(tmp_path, "stop,minutes\n7,5\nb,5")


def month_of_visits(day_spread, driver_spread):
    """60 days of 6 drivers, who each serve 5 of 30 stops."""
    rng, G = np.random.default_rng(1), mp.generate_instance(31, scenarios=1, paths=1)
    day, stop = np.divmod(np.arange(60 * 30), 30)
    driver = rng.permuted(np.tile(np.arange(30) % 6, (60, 1)), axis=1).ravel()
    paces = day_spread * rng.permutation(np.tile([-1.0, 1], 30))[day]
    paces += driver_spread * np.array([-1, 1] * 3)[driver]
    visits = pd.DataFrame(
        {
            "stop": np.array(list(G))[1 + stop],
            "arrival": pd.Timestamp("2024-03-01 08:00")
            + pd.to_timedelta(day * 1440 + stop * 10, "min"),
            "seconds": 200 * np.exp(paces + rng.normal(0, 0.4, len(day))),
            "driver": [f"Secret {k}" for k in driver],
        }
    )
    add_visits(G, visits)
    return G, visits


@pytest.mark.parametrize(("day_spread", "driver_spread"), [(0, 0), (0.3, 0), (0, 0.3), (0.2, 0.2)])
def test_slow_days_and_slow_drivers_are_kept(day_spread, driver_spread):
    G, visits = month_of_visits(day_spread, driver_spread)
    distribution = observed_distribution(VisitLog.of(G), list(G), [0])
    assert np.log(distribution.day_paces).std() == pytest.approx(day_spread, abs=0.04)
    assert np.log(distribution.driver_paces).std() == pytest.approx(driver_spread, abs=0.06)
    days = distribution.draw(2000, np.random.default_rng(0))[1:]
    assert days.mean() == pytest.approx(visits["seconds"].mean(), rel=0.02)
    assert days.std() == pytest.approx(visits["seconds"].std(), rel=0.08)


@pytest.mark.parametrize("ending", ["mptsp", "graphml"])
def test_a_stored_log_is_whole_and_names_no_driver(tmp_path, ending):
    G, _ = month_of_visits(0.2, 0.2)
    mp.write_instance(G, path := tmp_path / f"day.{ending}")
    assert VisitLog.of(mp.read_instance(path)) == VisitLog.of(G)
    text = zipfile.ZipFile(path).read("header.json") if ending == "mptsp" else path.read_bytes()
    assert b"secret" not in text.lower()


@pytest.mark.parametrize(
    ("evening", "morning"),
    [("03/12/2024", "03/13/2024"), ("03/04/2024", "03/05/2024"), ("04/03/2024", "05/03/2024")],
)
def test_arrivals_and_departures_together_tell_the_day_from_the_month(tmp_path, evening, morning):
    text = f"stop,arrival,departure\nb,{evening} 23:58,{morning} 00:03"
    assert minutes(build(tmp_path, text)) == {"b": [5]}


@pytest.mark.parametrize("header", ["driver", "courier", "vehicle", "van", "Van ID"])
def test_a_vehicle_may_stand_for_its_driver(header):
    visits = pd.DataFrame({"stop": ["7", "7"], "minutes": [5, 6], header: ["x", "y"]})
    assert visit_table.read_visits(visits)["driver"].tolist() == ["x", "y"]
