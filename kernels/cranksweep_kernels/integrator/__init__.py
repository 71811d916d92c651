"""The equation of motion, marched over one cycle by Radau collocation.

Start at `march.py`, with `state.py` beside it. The `rigid_` files solve for the crank's energy
alone. The `coupled_` files do the same for a drive with further states, which is one whose motor
lags or whose coupling twists. `motor.py` is the drive's torque law.
"""
