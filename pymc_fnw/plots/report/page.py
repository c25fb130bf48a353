"""Lay a report's sections out as one HTML page."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from pymc_fnw.results.description import table_html
from pymc_fnw.runtime.files import check_writable, replacing
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.version import __version__

_USUAL_SECTIONS = 12


class Notice(NamedTuple):
    """A boxed paragraph, graded "plain", "good", "doubtful" or "bad"."""

    text: str
    grade: str = "plain"


class Section(NamedTuple):
    """A heading, and what stands under it. Its images flow into as many columns as fit."""

    title: str
    text: str = ""
    table: pd.DataFrame | None = None
    images: Sequence[str] = ()
    facts: dict[str, str] | None = None
    notices: Sequence[Notice] = ()
    columns: str = "two"  # of images on a wide screen: "one", "two" or "many"


def image(
    draw: Callable[[Any], Any],
    size: tuple[float, float] = (4.8, 3.4),
    shape: tuple[int, int] = (1, 1),
) -> str:
    """Draw on a figure that pyplot does not know of, so that no window or notebook shows it."""
    figure, buffer = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(figure.subplots(*shape))
    figure.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()


def write_page(
    path: str | PathLike[str], title: str, sections: Iterable[Section], responses: int = 1
) -> Path:
    """Make the sections, which may take a while, and write the page."""
    check_writable(path)
    made = []
    with progress("Writing the report") as update:
        for section in sections:
            made.append(section)
            update(min(len(made) / _USUAL_SECTIONS / responses, 1))
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.filters["table"] = table_html
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    with replacing(path) as draft:
        draft.write_text(template.render(title=title, sections=made, version=__version__), "utf-8")
    return Path(path)
