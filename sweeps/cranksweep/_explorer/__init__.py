"""The explorer: a Bokeh application over `Model` and the queries.

Start at `page.py`. `bench.py` shows one design, `results.py` a sweep, and `server.py` serves them.
"""
