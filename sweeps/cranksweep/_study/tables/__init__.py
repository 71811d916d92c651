"""The one reader of tables: named columns, in SI, from a file or from the study itself.

`files` turns a source into a `Sheet` of headers and raw rows, by way of `solvers`, `delimited` or
`workbook`. `headers` finds the wanted columns in it, and `cells` reads their numbers.
"""

from cranksweep._study.tables.model import Column, Table
from cranksweep._study.tables.read import read_table, warn_of_lookalikes

__all__ = ["Column", "Table", "read_table", "warn_of_lookalikes"]
