"""Every command has its help, and it comes without the heavy libraries."""

import re

from support.processes import python


def test_help_imports_nothing_heavy(tmp_path):
    heavy = "{'numpy', 'numba', 'xarray', 'scipy', 'matplotlib'}"
    code = f"import sys, cranksweep._cli.app; print(sorted({heavy} & sys.modules.keys()))"
    assert python(code, tmp_path) == "[]"


def test_every_command_has_its_help_and_a_missing_argument_is_named(cli):
    commands = re.findall(r"^  ([a-z-]+)  ", cli("--help").out.split("Commands:")[1], re.M)
    assert "sweep" in commands
    for command in commands:
        run = cli(command, "--help")
        assert run.status == 0 and run.out.startswith(f"Usage: cranksweep {command} ")
    assert "Missing argument" in cli("sweep").err
