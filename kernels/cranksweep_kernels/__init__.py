"""Private numerical core of cranksweep: SI arrays in, SI arrays and status codes out."""
