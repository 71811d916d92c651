"""The process behind the `cranksweep` command."""

import sys

from cranksweep._cli.app import main


def run() -> None:
    # xarray imports these if they are installed, only to look for their array types. That takes
    # longer than most commands do.
    if not any(argument.startswith("--scheduler") for argument in sys.argv):
        sys.modules.update(dict.fromkeys({"dask", "pint"} - sys.modules.keys()))  # type: ignore[arg-type]
    main()


if __name__ == "__main__":
    run()
