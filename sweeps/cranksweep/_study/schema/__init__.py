"""What a study is once it has been read: plain data, with no reading in it.

Start at `description.py`, whose parts are in `parts.py`, `options.py` and `space.py`. `study.py`
adds the `variables.py` that say which results exist.
"""
