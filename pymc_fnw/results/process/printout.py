"""What a fitted Gaussian process prints of itself."""

from pymc_fnw.results import description as words
from pymc_fnw.results.process import description, summaries
from pymc_fnw.results.process.record import ProcessRecord

SHARES = "share is each part's share of the squared distance between rows, with its 95% interval."


def printout(record: ProcessRecord, wide: bool) -> words.Printout:
    """Return the model, the main parameters and the verdict, however much room there is."""
    found = []
    if len(main := summaries.summary(record, 0.95, main=True)):
        names = dict.fromkeys(title.partition("[")[0] for title in main.index)
        key = f"{words.glossary(names)} {description.scale_sentence(record)}"
        found.append((main[words.BRIEF], key))
    if len(record.process.covariance.metric.blocks) > 1:
        found.append((description.shares(record), SHARES))
    title, facts = description.sampling(record), description.fit_facts(record)
    return words.Printout(title, facts, found, summaries.verdict(record))
