"""What a report says of a checked batch, and of a fit's history."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from pymc_fnw.plots.drift import control_chart, panel_count
from pymc_fnw.plots.report.page import Notice, Section, image, write_page
from pymc_fnw.results import history
from pymc_fnw.results.record import Record
from pymc_fnw.results.validation.references import LEVELS

_TESTS = {
    "bias": "bias is the mean of predicted less observed",
    "slope": "slope is that of observed on predicted",
    "sep": "sep is the errors' standard deviation",
    "accuracy": "accuracy is the share of the rows that are classified rightly",
    "coverage": "coverage is the share whose interval or plausible classes hold the truth",
}


def write_check_report(
    path: str | PathLike[str], parts: Sequence[tuple[Record, xr.Dataset]]
) -> Path:
    """Describe one batch, as the fit of each response has checked it."""
    names = [record.problem.response for record, _ in parts]
    sections = [
        own._replace(title=f"{name}: " * (len(parts) > 1) + own.title)
        for name, (record, checked) in zip(names, parts, strict=True)
        for own in (batch_section(checked), *history_sections(record))
    ]
    return write_page(path, f"Check of a batch for {', '.join(names)}", sections)


def batch_section(checked: xr.Dataset) -> Section:
    """Give the verdict, any tests against reference values, and the control chart."""
    notes, count, table = checked.attrs, panel_count(checked), None
    text = (
        "The first plot has the rows in their order. A row's novelty is how far its curve's shape "
        "lies from those of the training curves, where 1 is the limit. The unexplained part of a "
        "curve's difference is what no mix of training samples would give."
    )
    if tests := [name for name in _TESTS if name in notes]:
        figures = {name: [notes[name], notes[f"{name}_p"]] for name in tests}
        table = pd.DataFrame(figures, ["value", "p-value"])
        text += f" In the table, {'; '.join(map(_TESTS.__getitem__, tests))}."
        levels = ", ".join(f"{LEVELS[name]:.2g} for {name}" for name in tests)
        text += f" A test fails below a p-value of {levels}."
    return Section(
        "Are the rows like the calibration?",
        text,
        table,
        [image(lambda ax: control_chart(checked, ax=ax), (8, 2.2 * count), (count, 1))],
        notices=[Notice(notes["verdict"], "good" if notes["passed"] else "bad")],
        columns="one",
    )


def history_sections(record: Record) -> Iterator[Section]:
    """Yield a section on the updates and transfers, if there were any."""
    if steps := history.sentences(record):
        yield Section("History", facts={f"step {k}": text for k, text in enumerate(steps, 1)})
