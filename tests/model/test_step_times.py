import numpy as np
import pytest

from mptsp_graph.model import step_times
from mptsp_graph.model.clock import with_fifo_property
from mptsp_graph.model.step_times import StepTimes


def random_streets(rng, scenarios, periods):
    steps, segments, rows = 60, 20, 12
    before = np.array([rng.choice([-1, s - 1, s - 1, rng.integers(-1, s)]) for s in range(steps)])
    starts = 25_200 + np.cumsum(rng.uniform(200, 1500, periods))
    seconds = with_fifo_property(rng.uniform(0, 300, (rows, scenarios, periods)), starts)
    return StepTimes(
        rng.integers(segments, size=steps, dtype=np.int32),
        before.astype(np.int32),
        rng.integers(rows, size=segments),
        rng.uniform(0, 1, segments),
        seconds.astype(np.float32),
        starts,
    )


def arrival_time(streets, step, scenario, leaving):
    if step < 0:
        return leaving
    now = arrival_time(streets, streets.step_before[step], scenario, leaving)
    segment = streets.step_segment[step]
    street_times = streets.seconds[streets.segment_row[segment], scenario]
    return now + streets.segment_share[segment] * np.interp(now, streets.periods, street_times)


@pytest.mark.parametrize(("scenarios", "periods"), [(1, 1), (3, 2), (43, 24), (2, 200), (70, 5)])
def test_paths_are_timed_as_a_vehicle_would_drive_them(scenarios, periods, monkeypatch):
    rng = np.random.default_rng(periods)
    streets, ends = random_streets(rng, scenarios, periods), rng.integers(-1, 60, 25, np.int32)
    streets.check()
    expected = [
        [arrival_time(streets, end, day, streets.periods) for day in range(scenarios)]
        for end in ends
    ]
    together = streets.times(ends)
    assert np.allclose(together, np.array(expected) - streets.periods, rtol=1e-5, atol=1e-4)
    monkeypatch.setattr(step_times, "_PATHS_PER_BATCH", 2)
    assert np.array_equal(streets.only_driven().times(ends), together)


"""Path times from the compiled loops agree with driving each street in turn."""
