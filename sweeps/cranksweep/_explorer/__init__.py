"""The explorer: a Bokeh application over `Model` and the queries."""
