"""The manual's pages, as a reader follows them."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # as with the environment active
_BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?^```(\w*)\n(.*?)^```", re.S | re.M)


def tutorial(name, folder):
    """Save the files that a tutorial says to save. Returns its text, and each of its shell commands."""
    text, commands = (ROOT / f"docs/tutorials/{name}.md").read_text("utf-8"), []
    for file, language, block in _BLOCK.findall(text):
        if file:
            (folder / file).write_text(block, "utf-8")
        else:
            assert language == "sh", f"a block of {name} is neither saved nor run:\n{block}"
            commands += block.splitlines()
    return text, commands


def run(command, folder, environment=os.environ):
    """What a shell command prints. It must succeed."""
    options = {"cwd": folder, "env": {**environment, "PATH": PATH}, "text": True, "timeout": 900}
    done = subprocess.run(command, shell=True, capture_output=True, check=False, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout
