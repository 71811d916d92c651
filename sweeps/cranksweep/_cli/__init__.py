"""The command line: arguments and printing only.

Start at `app.py`, which lists the commands and sets the exit status. `text.py` prints.
"""
