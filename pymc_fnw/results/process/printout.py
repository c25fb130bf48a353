"""A fitted Gaussian process, for a terminal and for a notebook."""

from html import escape

import pandas as pd

from pymc_fnw.results import description as words
from pymc_fnw.results.process import description, summaries
from pymc_fnw.results.process.answers import opening
from pymc_fnw.results.process.record import ProcessRecord

SHARES = "share is each part's share of the squared distance between rows, with its 95% interval."


def as_text(record: ProcessRecord) -> str:
    """Return the skill and the doubts, the model, the main parameters and the verdict."""
    parts = [
        words.as_paragraphs(opening(record)),
        words.as_text(description.sampling(record), *description.fit_facts(record)),
    ]
    for table, key in _tables(record):
        parts += [
            table.to_string(float_format=words.number, index_names=False),
            words.as_paragraphs([key]),
        ]
    return "\n\n".join([*parts, words.as_paragraphs([summaries.verdict(record)])])


def as_html(record: ProcessRecord) -> str:
    """Return the same for a notebook."""
    return words.notebook_html(
        words.paragraphs_html(opening(record)),
        words.as_html(description.sampling(record), *description.fit_facts(record)),
        *(f"{words.table_html(table)}<p>{escape(key)}</p>" for table, key in _tables(record)),
        words.paragraphs_html([summaries.verdict(record)]),
    )


def _tables(record: ProcessRecord) -> list[tuple[pd.DataFrame, str]]:
    found = []
    if len(main := summaries.summary(record, 0.95, main=True)):
        names = dict.fromkeys(title.partition("[")[0] for title in main.index)
        key = f"{words.glossary(names)} {description.scale_sentence(record)}"
        found.append((main[["median", "lower", "upper", "ess_bulk", "r_hat"]], key))
    if len(record.process.covariance.metric.blocks) > 1:
        found.append((description.shares(record), SHARES))
    return found
