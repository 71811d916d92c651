"""The design space, its batches, and the run that stores them."""
