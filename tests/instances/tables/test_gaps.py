import numpy as np
import pytest
from pytest import approx

from mptsp_graph.instances.tables.median_imputation import fill_gaps, nan_medians


def test_a_gap_is_the_rows_usual_value_times_the_scenarios_level():
    full = np.outer([1, 2, 4, 3, 3], [1, 1.5, 2])
    gappy = full.copy()
    gappy[1, 2] = gappy[4] = np.nan
    assert fill_gaps(gappy, np.array([0, 0, 0, 1, 1])) == approx(full)


@pytest.fixture
def week():
    """Seven rows on five days of four periods. Only the first has a rush hour."""
    full = np.arange(1, 8)[:, None, None] * np.linspace(1, 2, 5)[:, None] * np.ones(4)
    full[0, :, 1] *= 5
    return full


def test_a_gap_follows_the_rows_daily_pattern(week):
    gappy = week.copy()
    gappy[0, 2, 1] = gappy[0, 4, 2] = np.nan
    assert fill_gaps(gappy) == approx(week)


def test_a_period_that_no_row_has_on_one_day_is_like_that_day(week):
    gappy = week.copy()
    gappy[:, 4, 1] = np.nan
    assert fill_gaps(gappy) == approx(week)


def test_a_period_that_a_row_never_has_lies_between_its_neighbours(week):
    gappy = week.copy()
    gappy[0, :, 2] = np.nan
    assert fill_gaps(gappy)[0, :, 2] == approx(week[0, :, 2] * np.sqrt(5))


def test_a_gap_in_the_middle_of_a_jam_is_jammed(week):
    week[3, 1] *= 3
    gappy = week.copy()
    gappy[3, 1, 2] = np.nan
    assert fill_gaps(gappy) == approx(week)


@pytest.mark.parametrize("seed", range(10))
def test_any_gaps_are_filled_and_observations_stay(seed):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(size=rng.integers(1, 6, 2 + seed % 2))
    values.flat[1:] = np.where(rng.random(values.size - 1) < 0.7, np.nan, values.flat[1:])
    filled, known = fill_gaps(values, rng.integers(3, size=len(values))), ~np.isnan(values)
    assert (np.isfinite(filled) & (filled > 0)).all()
    assert (filled[known] == values[known]).all()
    assert nan_medians(values.ravel(), axis=0) == approx(np.nanmedian(values))
