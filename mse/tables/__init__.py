"""What a user's table means. A table is read by what we know of it, or not at all.

A kind of table is declared (`column`, `words`). Its `layout` is found in the file, and opened as a
`sheet`. Its `headings` are looked up, and its `roles` are settled, with one stop for all that is
not known. Only then are its `values` read, by `abundance`, `bycatch` or the general `table`.
"""

from mse.tables import words
from mse.tables.abundance import one_survey, read_abundance
from mse.tables.bycatch import read_bycatch, read_mortality
from mse.tables.bycatch_columns import holds_bycatch
from mse.tables.cells import parse_flag
from mse.tables.column import COUNTS, YEAR, Column
from mse.tables.flags import tables_from_flags
from mse.tables.headings import name_key
from mse.tables.records import BycatchSeries, FisheryTakes, Surveys, Take
from mse.tables.sheet import sheet_names
from mse.tables.table import Table, read_table
from mse.tables.table_file import Choice, Source, TableFile
from mse.tables.writing import write_bycatch, write_surveys

__all__ = [
    "COUNTS",
    "YEAR",
    "BycatchSeries",
    "Choice",
    "Column",
    "FisheryTakes",
    "Source",
    "Surveys",
    "Table",
    "TableFile",
    "Take",
    "holds_bycatch",
    "name_key",
    "one_survey",
    "parse_flag",
    "read_abundance",
    "read_bycatch",
    "read_mortality",
    "read_table",
    "sheet_names",
    "tables_from_flags",
    "words",
    "write_bycatch",
    "write_surveys",
]
