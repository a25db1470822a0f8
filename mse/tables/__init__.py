"""What a user's table means: where it lies, which column is which, and a reader for each kind."""

from mse.tables.abundance import one_survey, read_abundance
from mse.tables.bycatch import holds_bycatch, read_bycatch, read_mortality
from mse.tables.exact import write_bycatch, write_surveys
from mse.tables.flags import tables_from_flags
from mse.tables.layout.column import Column
from mse.tables.layout.opening import sheet_names
from mse.tables.layout.table_file import Choice, Source, TableFile
from mse.tables.records import BycatchSeries, FisheryTakes, Surveys, Take
from mse.tables.table import Table, read_table

__all__ = [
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
    "one_survey",
    "read_abundance",
    "read_bycatch",
    "read_mortality",
    "read_table",
    "sheet_names",
    "tables_from_flags",
    "write_bycatch",
    "write_surveys",
]
