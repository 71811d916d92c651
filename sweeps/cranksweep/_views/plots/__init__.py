"""Pictures of one design and of a sweep, drawn with Matplotlib."""
