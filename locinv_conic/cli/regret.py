"""`locinv regret`."""

from locinv_conic.cli import console, shared
from locinv_conic.cli.analysed import Design, exit_without_design


def command(
    path: shared.InstancePath,
    design: Design = None,
    settings: shared.Settings = None,
    gap: shared.Gap = shared.DEFAULT_GAP,
    time_limit: shared.TimeLimit = None,
    as_json: shared.Json = False,
) -> None:
    """Show a design's regret in each scenario, and the value of planning and of foresight."""
    from locinv_conic.analysis import regret
    from locinv_conic.display import records

    found = regret(shared.read_instance(path, settings), design, gap=gap, time_limit=time_limit)
    exit_without_design(found.result)
    console.show(records.dumps(found.to_dict()) if as_json else found.summary())
