"""Mathematics on packs that knows nothing of machines, and the status codes.

Start at `polynomials.py`: every quantity is held as a row of values at the nodes of a stretch of
crank angle. `planar.py` has the vectors and moving frames of the kinematics.
"""
