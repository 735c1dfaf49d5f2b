"""The files that an analysis is asked to write."""

from collections.abc import Sequence
from pathlib import Path

from optimiser.core.messages.errors import InputError
from optimiser.output.guard import Target, check_output
from optimiser.problems.studyfile import StudyFile


def check_outputs(plot: Target | None, csv: Target | None, files: Sequence[StudyFile]) -> None:
    data = {
        file.folder / table["data"]
        for file in files
        for table in file.tables.values()
        if isinstance(table, dict) and isinstance(table.get("data"), str)
    }
    for target in (plot, csv):
        check_output(target, [Path(files[0].label), *data])
    if plot is not None:
        from optimiser.output.plotting import check_plot_path

        if check_plot_path(plot) == Path(csv or ""):
            raise InputError(f"{plot} is named for both the plot and the table; give each its own file")
