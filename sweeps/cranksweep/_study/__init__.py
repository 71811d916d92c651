"""From a file or a dict to a checked, immutable study. Start at `load.py`.

Each folder uses only those before it: `quantities`, `tables`, `schema`, `profiles`, `catalogue`,
`document`, `sections`. Nothing here needs the engine.
"""
