"""A fit or a selection, for a terminal and for a notebook."""

from typing import Any

import pandas as pd

from pymc_fnw.results import description as words
from pymc_fnw.results.answers import answers
from pymc_fnw.results.doubts import opening


def as_text(record: Any) -> str:
    """Return the skill and the doubts, the model, the main parameters and the verdict."""
    title, facts, tables, verdict = answers(record).printout(record, False)
    parts = [words.as_paragraphs(opening(record)), words.as_text(title, *facts)]
    for table, key in tables:
        parts += [_table_text(table), words.as_paragraphs([key])]
    return "\n\n".join([*parts, words.as_paragraphs([verdict])])


def as_html(record: Any) -> str:
    """Return the same for a notebook, which has room for wider tables."""
    title, facts, tables, verdict = answers(record).printout(record, True)
    return words.notebook_html(
        words.paragraphs_html(opening(record)),
        words.as_html(title, *facts),
        *(words.table_html(table) + words.paragraphs_html([key]) for table, key in tables),
        words.paragraphs_html([verdict]),
    )


def _table_text(table: pd.DataFrame) -> str:
    if table.index.name != "model":
        return table.to_string(float_format=words.number, index_names=False)
    # Models have long names, which go last so that no line wraps early.
    lines = table.to_string(float_format=words.number, na_rep="", index=False).split("\n")
    return "\n".join(map("  ".join, zip(lines, ["model", *table.index], strict=True)))
