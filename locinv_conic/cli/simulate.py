"""`locinv simulate`."""

from typing import Annotated

import typer

from locinv_conic.cli import console, shared
from locinv_conic.cli.analysed import Design, design_or_optimum


def command(
    path: shared.InstancePath,
    design: Design = None,
    settings: shared.Settings = None,
    history: Annotated[
        bool, typer.Option("--history", help="Replay the order history; do not sample demand.")
    ] = False,
    review: Annotated[
        float | None,
        typer.Option(
            "--review",
            metavar="DAYS",
            help="Between looks at the stock; 0 is always. The default is review_period.",
        ),
    ] = None,
    days: Annotated[float, typer.Option("--days", metavar="DAYS", help="In each run.")] = 365.0,
    runs: Annotated[int, typer.Option("--runs", metavar="N", help="More are more exact.")] = 20,
    seed: shared.Seed = 0,
    time_limit: shared.TimeLimit = None,
    as_json: shared.Json = False,
) -> None:
    """Run a design's stock policies, and show their service and cost beside the model's."""
    from locinv_conic.analysis.simulation import prepare
    from locinv_conic.display import records

    instance = shared.read_instance(path, settings)
    simulate = prepare(instance, history, review, days, runs, seed)
    found = simulate(design_or_optimum(instance, design, time_limit))
    console.show(records.dumps(found.to_dict()) if as_json else found.summary())
