"""Tests of a build for any system. They run on that system itself, or on Linux through Wine or QEMU.

FASOPT_BINARY names the build, LAUNCHER what starts it if anything must, and CC a C compiler for that system.
"""

import os
import shlex
import subprocess
import time
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAPER = ROOT / "examples/paper.toml"
BINARY = Path(os.environ["FASOPT_BINARY"]).absolute()
LAUNCHER = shlex.split(os.environ.get("LAUNCHER", ""))
IS_WINDOWS = BINARY.suffix == ".exe"
IS_WINE = LAUNCHER == ["wine"]


def spell(word):
    """A word of a command, as the build's system writes it."""
    return "Z:" + str(word).replace("/", "\\") if IS_WINE and isinstance(word, Path) else str(word)


def command(program, *arguments):
    return [*LAUNCHER, str(program), *map(spell, arguments)]


def run(*arguments, program=BINARY, **options):
    words = command(program, *arguments)
    result = subprocess.run(words, input="", capture_output=True, encoding="utf-8", timeout=300, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def given(variable):
    """The path in a variable that only some systems' tests set."""
    return Path(os.environ.get(variable) or pytest.skip(f"{variable} is not set")).absolute()


def eventually(condition):
    give_up = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.1)


def marked(marker, word):
    """The processes that have a word in their command line, and have inherited TEST_MARKER with this value."""

    def matches(process):
        has_word = word in (process.info["cmdline"] or [])
        return has_word and (process.info["environ"] or {}).get("TEST_MARKER") == marker

    return list(filter(matches, psutil.process_iter(["cmdline", "environ"])))


@pytest.fixture
def folder(tmp_path):
    awkward = tmp_path / "mes données 天线"
    awkward.mkdir()
    return awkward
