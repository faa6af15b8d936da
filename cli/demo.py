"""`mptsp demo`: the whole product on real streets, with nothing to download."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mptsp_graph as mp
from mptsp_graph.cli.learning import show_comparison
from mptsp_graph.cli.output import report_written, show


def demo(
    output: Annotated[Path, Option("--output", "-o", help="The folder to write.")] = Path(
        "mptsp-demo"
    ),
) -> None:
    """Route 30 cafés in Helsinki, draw the maps, and compare the surrogates."""
    from mptsp_graph.instances.streets.helsinki import helsinki_cafes

    show(
        "Routing a van to 30 cafés in Helsinki: leave at 08:00, 4 minutes a stop, 2 h 30 in all.\n"
    )
    G = helsinki_cafes()
    instance, report = output / "helsinki.mptsp", output / "comparison.html"
    mp.write_instance(G, instance)
    plan = mp.solve(G, depart="08:00", service_time="4min", deadline="2h30")
    show(plan)
    names = ("plan.json", "route.html", "route.png", "route.gpkg")
    report_written([instance, *mp.export_plan(G, plan, *(output / name for name in names))])

    show("\nComparing the surrogates, when only a few days have been seen.")
    options = {"tours": 4000, "layers": (8, 8)}
    show_comparison(
        mp.compare(
            G, methods=["ffnn", "gnn"], scenarios=3, time_limit=10, options=options, report=report
        )
    )
    report_written([report])
    show(f"\nOpen {output / 'route.html'} in a browser.")
