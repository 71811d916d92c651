"""The HTML report: the design to build, the evidence, the inputs and the assumptions.

Start at `write.py`, which fills `page.html` from `facts.py` and `figures.py`.
"""
