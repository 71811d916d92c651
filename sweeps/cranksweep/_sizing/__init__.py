"""From numbers to parts: the wheel, the motor, the coupling and the crank."""
