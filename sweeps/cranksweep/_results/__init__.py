"""Result files: opening and writing them, and the queries that they answer.

Start at `table.py`, which shows a result as one row for each design, and `best.py`, which is the
plainest query. `display.py` puts values in the units that people read.
"""
