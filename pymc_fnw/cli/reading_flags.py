"""The flags that say how to read a file. Nothing here imports a heavy library."""

from typing import Any

# Each is the option of `read_table` with the same name.
READING: dict[str, dict[str, Any]] = {
    "id": {
        "action": "append",
        "metavar": "COLUMN",
        "help": "the column that names the samples; repeat it for several",
    },
    "grid": {"metavar": "COLUMN", "help": "long format, with --id: the column of grid values"},
    "samples_in": {"choices": ["rows", "columns"], "help": "where the samples are"},
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook, or a MATLAB or R variable"},
    "join": {
        "metavar": "FILE",
        "help": "a second table, such as the responses: by --id, or by position",
    },
    "join_id": {
        "action": "append",
        "metavar": "COLUMN",
        "help": "the id's label in --join, if it differs",
    },
    "join_sheet": {"metavar": "NAME", "help": "the sheet of --join"},
    "curves": {
        "nargs": "+",
        "metavar": "SPEC",
        "help": "more curves: a prefix, or name=first:last",
    },
    "scalars": {"nargs": "+", "metavar": "COLUMN", "help": "columns to keep out of curves"},
    "text": {"nargs": "+", "metavar": "COLUMN", "help": "columns to keep as text: categories"},
    "missing_values": {"nargs": "+", "metavar": "TEXT", "help": "more spellings of missing"},
    "header_row": {"type": int, "metavar": "N", "help": "the row of labels, from 1; 0 for none"},
    "skip_rows": {"type": int, "nargs": "+", "metavar": "N", "help": "rows to leave out"},
    "delimiter": {"metavar": "CHAR", "help": "one character, or 'tab'"},
    "decimal": {"metavar": "CHAR", "help": "the decimal mark"},
    "encoding": {"metavar": "NAME", "help": "such as cp1250"},
}
