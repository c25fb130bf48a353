"""Reports: single HTML pages that need no other file.

`sections` says what a report holds, in the order in which an analyst asks, and `page` lays it out.
`numbers` and `classes` have the sections that depend on the kind of response.
"""

from pymc_fnw.plots.report.batch import write_check_report
from pymc_fnw.plots.report.sections import (
    write_joint_report,
    write_report,
    write_sensitivity_report,
)

__all__ = ["write_check_report", "write_joint_report", "write_report", "write_sensitivity_report"]
