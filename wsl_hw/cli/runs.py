"""``wsl-hw runs``"""

from wsl_hw.cli.options import AsJson
from wsl_hw.cli.screen import emit, warn, working
from wsl_hw.reports.listings import runs_report


@working()
def runs(as_json: AsJson = False) -> None:
    """List the stored runs, newest first, without going online."""
    from wsl_hw.runs.run import list_runs

    listings = list_runs()
    values = [
        each.result.to_dict()
        if each.result
        else {"id": each.id, "status": "damaged", "created": each.created, "detail": each.problem}
        for each in listings
    ]
    emit(values, runs_report(listings), as_json=as_json)
    for each in listings:
        if as_json and each.problem:
            warn(each.problem)
