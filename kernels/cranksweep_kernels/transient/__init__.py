"""The motion away from the periodic state.

Start at `simulate.py`, which follows one design. `run_up.py` times the start of many, setting off
with `from_rest.py` and passing over like cycles with `cycle_skipping.py`.
"""
