"""The private numerical core of cranksweep: SI arrays in, SI arrays and status codes out.

Each folder uses only those before it: `simd`, `numerics`, `mechanism`, `joint_forces`,
`reduction`, `integrator`, `periodic`, `transient`, `curves`. A design passes through
`reduction/kernel.py` and then `periodic/kernel.py`, so start with those two.
"""
