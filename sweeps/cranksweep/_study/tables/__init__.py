"""The one reader of tables: named columns, in SI, from a file or from the study itself.

Start at `read.py`. `files` turns a source into a `Sheet` of headers and raw rows, by way of
`solvers`, `delimited` or `workbook`. `headers` finds the wanted columns in it, `rows` gathers their
cells, and `cells` reads the numbers. Whatever is dropped, guessed or filled in gets a warning, or a
note on the `Table`.
"""

from cranksweep._study.tables.lookalikes import warn_of_lookalikes
from cranksweep._study.tables.model import Account, Column, Table, listed
from cranksweep._study.tables.read import read_table

__all__ = ["Account", "Column", "Table", "listed", "read_table", "warn_of_lookalikes"]
