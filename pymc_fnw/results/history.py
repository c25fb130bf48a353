"""What has been done to a fit since it was made: its updates and its transfers.

Each step is a dict that JSON can hold, with its `action`, the labels of its `rows`, a `summary`
and any `doubt`. A transfer that changed the fit also has what `drift.baseline` needs of it.
"""

from typing import Any


def last_transfer(record: Any) -> dict[str, Any] | None:
    """Return the latest transfer that changed the fit, if there is one."""
    moved = [step for step in record.history if "leeway" in step]
    return moved[-1] if moved else None


def sentences(record: Any) -> list[str]:
    """Say what each step did."""
    return [step["summary"] for step in record.history]


def doubts(record: Any) -> list[str]:
    """Return the doubt that the latest step left, if any."""
    return [step["doubt"] for step in record.history[-1:] if step["doubt"]]
