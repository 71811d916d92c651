"""What `start_time` adds to a sweep, for light and for very heavy flywheels.

Run with `python benchmarks/start_time.py`.
"""

import tempfile
import time
import tomllib
from pathlib import Path

import cranksweep

SLOTTER = Path(__file__).parents[1] / "configs" / "slotter.toml"
WHEELS = {"0 to 60 kg m2": (0, 60), "6,000 to 60,000 kg m2": (6_000, 60_000)}


def seconds(wheels: tuple[int, int], limits: dict[str, str]) -> float:
    """The best of three sweeps of 40,000 designs, on one thread."""
    study = tomllib.loads(SLOTTER.read_text())
    study["limits"] |= limits
    study["sweep"] = {
        "rod_length": {"from": "250 mm", "to": "450 mm", "count": 100},
        "motor": ["4A71?2", "4A80?2"],
        "flywheel": {"from": wheels[0], "to": wheels[1], "count": 100},
    }
    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            cranksweep.sweep(study, Path(folder) / "sweep.nc", threads=1).close()
            times.append(time.perf_counter() - began)
    return min(times)


if __name__ == "__main__":
    for label, wheels in WHEELS.items():
        ratio = seconds(wheels, {"start_time": "5 s"}) / seconds(wheels, {})
        print(f"{label}: a sweep with start_time takes {ratio:.1f} times as long as one without")
