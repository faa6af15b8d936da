"""A solve leaves the caller's warnings filters as they were."""

import subprocess
import sys

# It runs in a new process, so that the modules that a solve imports on demand count too.
SCRIPT = """
import warnings
from mptsp_graph import generate_instance, solve

G = generate_instance(25, scenarios=3)
for options in ({}, {"vehicles": 3, "deadline": "100h"}):
    before = list(warnings.filters)
    solve(G, time_limit=1, **options)
    assert warnings.filters == before, [each for each in warnings.filters if each not in before]
"""


def test_a_solve_leaves_no_warnings_filter_behind():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
