"""The process behind the `cranksweep` command."""

import gc
import sys

from cranksweep._cli.app import main


def run() -> None:
    # xarray imports these if they are installed, only to look for their array types. That takes
    # longer than most commands do.
    if not any(argument.startswith("--scheduler") for argument in sys.argv):
        sys.modules.update(dict.fromkeys({"dask", "pint"} - sys.modules.keys()))  # type: ignore[arg-type]
    try:
        main()
    finally:
        gc.freeze()  # or Python would search every imported object for cycles on its way out


if __name__ == "__main__":
    run()
