"""The HTML report: the design to build, the evidence, the inputs and the assumptions."""
