"""From numbers to parts: the wheel, the motor, the transient, the crank's law and the optimiser.

Each public function has a file of its own name. Start at `flywheel.py`.
"""
