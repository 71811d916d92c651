"""The process behind the `cranksweep` command."""

import gc

from cranksweep._cli.app import main


def run() -> None:
    try:
        main()
    finally:
        gc.freeze()  # or Python would search every imported object for cycles on its way out


if __name__ == "__main__":
    run()
