"""Numbers with units, and arithmetic on them, as users write them.

Start at `expression.py`, which parses a value, and `units.py`, which lists the units. `formulas.py`
extends the language for `[metrics]`, and `us_units.py` words a quantity in US units.
"""
