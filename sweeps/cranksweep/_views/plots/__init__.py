"""Pictures of one design and of a sweep, drawn with Matplotlib.

Start at `draw.py`. `design.py` gathers what the pictures of one design need, and `view.py` what
those of a sweep do.
"""
