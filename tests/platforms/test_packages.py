"""The wheel, the archive and the MATLAB function."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import zipfile

import pytest
from conftest import BINARY, IS_WINDOWS, IS_WINE, PAPER, ROOT, command, eventually, given, marked, run, spell

USER_PROGRAM = """
import glob, json, sys, tempfile, fasopt
scenario, bench = sys.argv[1:]
copies = lambda: set(glob.glob(tempfile.gettempdir() + "/fasopt-*"))
before = copies()
with fasopt.local() as client:
    solution = client.solve(scenario, max_evaluations=5000)
    again = client.evaluate(scenario, solution.positions)
    stored = [len(client.compete(lambda problem: None, bench, name="idle")) for _ in range(2)]
left = [path for path in copies() - before if "worker" in path]
print(json.dumps([solution.rates_bps_hz.tolist(), again.rates_bps_hz.tolist(), stored, left]))
"""
HOLDING_PROGRAM = """
import subprocess, sys
binary, held, *arguments = sys.argv[1:]
with open(held, "w"):
    result = subprocess.run([binary, *arguments], input=b"", capture_output=True)
print(result.returncode, result.stderr)
"""
WAITING_PROGRAM = """
import sys, time, fasopt
client = fasopt.local()
print(client.solve(sys.argv[1], max_evaluations=100).stop_reason, flush=True)
time.sleep(120)
"""


def bare_environment(marker=""):
    """Leaves the package nothing but its own installation."""
    kept = {name: value for name, value in os.environ.items() if name not in ("FASOPT_BINARY", "PYTHONPATH")}
    return kept | {"TEST_MARKER": marker}


def rates(scenario):
    return json.loads(run("solve", scenario, "--max-evaluations", 5000, "--json"))["rates_bps_hz"]


def test_the_installed_wheel_solves_and_stores_runs(folder):
    python, scenario = given("WHEEL_PYTHON"), folder / "größe.toml"
    shutil.copy(PAPER, scenario)
    flags = "--family tight --problems 2 --seeds 1 --max-evaluations 50 --optimizer random"
    run("bench", "--out", folder / "bench", *flags.split())
    output = run("-c", USER_PROGRAM, scenario, folder / "bench", program=python, env=bare_environment())
    assert json.loads(output) == [rates(scenario), rates(scenario), [2, 0], []]
    assert len(os.listdir(folder / "bench/runs")) == 4


@pytest.mark.skipif(not IS_WINDOWS, reason="elsewhere an open file can be replaced")
def test_a_sweep_is_refused_at_once_if_its_table_is_open(folder):
    (folder / "sweep.toml").write_text("drops = 100000\n[vary]\nantennas = [4, 9]\n")
    arguments = [BINARY, folder / "sweep.csv", "sweep", folder / "sweep.toml", "--out", folder]
    output = run("-c", HOLDING_PROGRAM, *arguments, program=given("WHEEL_PYTHON"))
    assert output.startswith("2 ") and "sweep.csv: it is open in another program" in output


def test_a_private_server_ends_with_a_killed_python(tmp_path):
    words, marker = command(given("WHEEL_PYTHON"), "-c", WAITING_PROGRAM, PAPER), tmp_path.name + str(os.getpid())
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(words, env=bare_environment(marker), text=True, **pipes) as python:
        try:
            assert python.stdout.readline().startswith("STOP_REASON_")
            assert marked(marker, "serve") and marked(marker, "__worker")
        finally:
            for process in marked(marker, "-c"):
                process.kill()
    eventually(lambda: not marked(marker, "serve") + marked(marker, "__worker"))


def newest_glibc(file):
    needs = subprocess.run(["readelf", "--version-info", file], capture_output=True, text=True, check=True).stdout
    return max(int(minor) for minor in re.findall(r"Name: GLIBC_2\.(\d+)", needs))


@pytest.fixture
def tree(folder):
    shutil.unpack_archive(given("ARCHIVE"), folder)
    return next(folder.iterdir())


def test_the_archive_finds_its_own_plugins(tree):
    solution = json.loads(run("solve", PAPER, "--max-evaluations", 50, "--json", program=tree / "bin" / BINARY.name))
    [library] = tree.glob("lib/fasopt/*relocate*")
    assert solution["optimizer_sha256"] == hashlib.sha256(library.read_bytes()).hexdigest()


def test_the_linux_files_need_only_glibc_2_17(tree, tmp_path):
    wheel = given("LINUX_WHEEL")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "wheel")
    files = [tree / "bin/fasopt", *tree.glob("lib/fasopt/*"), *tmp_path.glob("wheel/*.data/scripts/*")]
    assert len(files) == 1 + 7 + 1 and max(map(newest_glibc, files)) <= 17
    assert "manylinux_2_17" in wheel.name


def test_the_archive_runs_on_glibc_2_17_itself(tree):
    libraries = given("OLD_GLIBC")
    start = ["--library-path", libraries, tree / "bin/fasopt"]
    flags = ["--plugin-dir", tree / "lib/fasopt", "--max-evaluations", 5000, "--json"]
    solution = json.loads(run(*start, "solve", PAPER, *flags, program=libraries / "ld-2.17.so"))
    assert solution["rates_bps_hz"] == pytest.approx(rates(PAPER), rel=1e-6)
    for library in tree.glob("lib/fasopt/*"):
        assert "FAILED" not in run(*start, "check-plugin", library, program=libraries / "ld-2.17.so")


@pytest.mark.skipif(not IS_WINE, reason="it lets Octave on Linux stand in for MATLAB on Windows")
def test_the_matlab_function_works_through_cmd(folder):
    # Wine's cmd expands a % in a variable's value again, so the name has none.
    scenario = folder / "R&D (it's ^old!).toml"
    shutil.copy(PAPER, scenario)
    program = """
        function answer = ispc(), answer = true; end
        function [status, output] = system(command)
            setenv('COMMAND', command);
            [status, output] = builtin('system', 'printf %s "$COMMAND" >line.bat && wine cmd /c line.bat');
        end
        solution = fasopt_solve(getenv('SCENARIO'), '--max-evaluations', 5000);
        try, fasopt_solve(getenv('SCENARIO'), '--optimizer', 'a "b" & c\\'); catch problem, end
        disp(jsonencode({solution.rates_bps_hz, problem.message}));
    """
    settings = {"SCENARIO": spell(scenario), "FASOPT_BINARY": spell(BINARY)}
    octave = ["octave-cli", "--norc", "--path", ROOT / "clients/matlab", "--eval", program]
    options = {"env": os.environ | settings, "cwd": folder, "input": "", "encoding": "utf-8", "timeout": 300}
    result = subprocess.run(octave, capture_output=True, **options)
    assert result.returncode == 0, result.stderr
    found, message = json.loads(result.stdout)
    assert found == pytest.approx(rates(scenario), rel=1e-12)
    assert json.dumps('a "b" & c\\') in message
