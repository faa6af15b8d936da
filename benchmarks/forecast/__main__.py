"""Run the forecast's benchmarks.

    python -m benchmarks.forecast [picture|later|headline|service|visits|tuning]... [--fresh]

Plans are cached in `benchmarks/results/forecast/`, and `--fresh` solves them again.
"""

import logging
import shutil
import sys

from benchmarks.forecast.later_days import later, tuning
from benchmarks.forecast.picture import picture
from benchmarks.forecast.planners import PLANS
from benchmarks.forecast.random_service import headline, service
from benchmarks.forecast.visit_logs import visits

TASKS = {task.__name__: task for task in (picture, later, headline, service, visits, tuning)}


def main() -> None:
    logging.getLogger("mptsp_graph").setLevel(logging.ERROR)
    if "--fresh" in sys.argv:
        shutil.rmtree(PLANS, ignore_errors=True)
    names = [name for name in sys.argv[1:] if name != "--fresh"]
    for name in names or ("picture", "service", "visits"):
        TASKS[name]()


if __name__ == "__main__":
    main()
