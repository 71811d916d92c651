"""From a table's rows to a load's profile over one cycle or one stroke.

Start at `one_cycle.py`. `row_order.py` sorts out the order of the rows, `cards.py` splits a loop
into its two strokes, and `cycle_checks.py` warns of a cycle that is probably not the one meant.
"""
