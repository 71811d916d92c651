"""Runs the manual's pages, and keeps each picture that a page both draws and shows."""

import contextlib
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from cranksweep._cli.app import main

FOLDER = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
NAMED_FILE = re.compile(r"# (\S+\.(?:toml|csv))\b")
SHOWN = re.compile(r"\]\((?:\.\./)*pictures/([\w-]+\.png)\)")


def run_command(line):
    try:
        main(shlex.split(line, comments=True)[1:])
    except SystemExit as stopped:
        if stopped.code:
            raise


def run(text):
    for kind, code in BLOCK.findall(text):
        if kind in ("toml", "csv") and (named := NAMED_FILE.match(code)):
            with Path(named[1]).open("a", encoding="utf-8") as file:
                file.write(code)
        elif kind == "sh":
            for line in code.splitlines():
                run_command(line)


if __name__ == "__main__":
    for page in sorted(FOLDER.parent.rglob("*.md")):
        text = page.read_text(encoding="utf-8")
        if shown := SHOWN.findall(text):
            with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
                run(text)
                for name in shown:
                    shutil.copyfile(name, FOLDER / name)
