"""A design space, its batches, and the run that stores them.

Start at `run.py`. Batches are solved by `threads.py` or `cluster.py`, and go to one of two sinks:
`dense.py` stores every design, and `listing.py` those that `[store] keep` asks for.
"""
