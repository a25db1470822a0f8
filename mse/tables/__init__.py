"""What a user's table means: where it lies, which column is which, and a reader for each kind."""

from mse.tables.abundance import Surveys, read_abundance
from mse.tables.bycatch import BycatchSeries, read_bycatch
from mse.tables.columns.rivals import RivalColumns, RivalRows
from mse.tables.flags import tables_from_flags
from mse.tables.layout.column import Column
from mse.tables.layout.table_file import Source, TableFile
from mse.tables.table import Table, read_table

__all__ = [
    "BycatchSeries",
    "Column",
    "RivalColumns",
    "RivalRows",
    "Source",
    "Surveys",
    "Table",
    "TableFile",
    "read_abundance",
    "read_bycatch",
    "read_table",
    "tables_from_flags",
]
