"""The study as it was written, and the means of reading it key by key.

Start at `section.py`. Its `context.py` gathers every mistake with its place, so that all are
reported together. `source.py` opens the file, and `rewrite.py` gives it other values.
"""
