"""The Windows build under Wine. `scripts/platforms windows` builds it, and runs these."""

import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import fasopt
import pytest
import tomllib

ROOT = Path(__file__).resolve().parents[2]
COMMAND = ["wine", os.environ["FASOPT_WINDOWS_BINARY"]]
PAPER = ROOT / "examples/paper.toml"
SCENARIO = tomllib.loads(PAPER.read_text())


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


def run(*arguments):
    words = [windows_path(word) if isinstance(word, Path) else str(word) for word in arguments]
    result = subprocess.run([*COMMAND, *words], capture_output=True, encoding="utf-8", timeout=300)
    assert result.returncode == 0, result.stderr
    return result.stdout


def build_faulty(library, *flags):
    source, include = ROOT / "tests/fixtures/faulty.c", ROOT / "crates/plugin/include"
    subprocess.run(["x86_64-w64-mingw32-gcc", "-shared", f"-I{include}", *flags, source, "-o", library], check=True)


def eventually(condition):
    give_up = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.1)


def processes_with(marker):
    """The command lines of the processes that have inherited a marker in their environment, by process id."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            if marker.encode() in (folder / "environ").read_bytes():
                found[int(folder.name)] = (folder / "cmdline").read_bytes()
        except OSError:
            continue
    return {process: line for process, line in found.items() if b"fasopt.exe" in line}


@pytest.fixture
def folder(tmp_path):
    awkward = tmp_path / "mes données 天线"
    awkward.mkdir()
    return awkward


@contextmanager
def serve(*plugin_folders, marker=""):
    folders = {"FASOPT_PLUGIN_DIR": ";".join(map(windows_path, plugin_folders)), "TEST_MARKER": marker}
    command = [*COMMAND, "serve", "--listen", "127.0.0.1:0", "--log-level", "off", "--exit-with-stdin"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | folders, text=True, **pipes) as server:
        try:
            with fasopt.connect(server.stderr.readline().split()[-1]) as client:
                yield client
        finally:
            server.stdin.close()


def test_solve_replan_and_simulate_work_on_awkward_paths(folder):
    scenario, now = Path(shutil.copy(PAPER, folder)), folder / "now.json"
    now.write_text(run("solve", scenario, "--json", "--max-evaluations", 5000, "--plot", folder / "a b.png"))
    solution = json.loads(now.read_text())
    assert solution["min_rate_bps_hz"] > 2 * solution["fixed_array_min_rate_bps_hz"] and solution["optimizer_sha256"]
    later = ROOT / "examples/paper-later.toml"
    plan = json.loads(run("replan", later, "--layout", now, "--speed", 1, "--max-evaluations", 2000, "--json"))
    assert plan["action"] == "ACTION_MOVE" and len(plan["routes"]) == 9
    simulation = json.loads(run("simulate", scenario, "--layout", now, "--draws", 5000, "--json"))
    assert simulation["simulated_rates_bps_hz"] == pytest.approx(solution["rates_bps_hz"], rel=0.05)
    assert (folder / "a b.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_and_a_timed_benchmark_write_their_results(folder):
    sweep = folder / "sweep.toml"
    sweep.write_text("drops = 2\nlimits.max_evaluations = 500\n[vary]\nantennas = [4, 9]\n")
    run("sweep", sweep, "--out", folder / "sweep")
    assert any(path.suffix == ".csv" for path in (folder / "sweep").iterdir())
    flags = "--family paper-k7 --problems 2 --seeds 1 --time-limit 50ms --optimizer random --optimizer relocate --json"
    standings = json.loads(run("bench", "--out", folder / "bench", *flags.split()))["families"][0]["standings"]
    assert [standing["failures"] for standing in standings] == [0, 0] and len(list(folder.glob("bench/runs/*"))) == 4


def test_a_dll_is_dropped_into_a_running_server_and_replaced(folder, tmp_path):
    def version():
        listed = client.list_optimizers()["optimizers"]
        return next((optimizer["version"] for optimizer in listed if optimizer["name"] == "faulty"), None)

    (tmp_path / "empty").mkdir()
    with serve(tmp_path / "empty", folder) as client:
        for wanted in "12":
            build_faulty(folder / "faulty.dll", f'-DVERSION="{wanted}"')
            eventually(lambda wanted=wanted: version() == wanted)
            assert client.solve(SCENARIO, optimizer="faulty", max_evaluations=50).optimizer_version == wanted
        (folder / "cut.dll").write_bytes((folder / "faulty.dll").read_bytes()[:5000])
        eventually(lambda: "cut short" in str(client.list_optimizers()["rejected_files"]))


@pytest.mark.parametrize(
    ("fault", "reason", "words"),
    [
        ("segfault", "FAILED", "access violation"),
        ("abort", "FAILED", "faulty"),
        ("hang", "UNRESPONSIVE", "did not stop"),
    ],
)
def test_a_plugins_fault_costs_no_layout(folder, fault, reason, words):
    build_faulty(folder / "faulty.dll")
    with serve(folder) as client:
        sound = client.solve(SCENARIO, optimizer="faulty", parameters={"fault": "fail"}, time_limit=30)
        solution = client.solve(SCENARIO, optimizer="faulty", parameters={"fault": fault}, time_limit=2)
    assert solution.stop_reason == f"STOP_REASON_OPTIMIZER_{reason}" and words in " ".join(solution.warnings)
    assert solution.min_rate_bps_hz == sound.min_rate_bps_hz > solution.fixed_array_min_rate_bps_hz


def test_the_example_plugin_builds_and_passes_its_checks(folder):
    example = shutil.copytree(ROOT / "examples/c-plugin", folder / "example")
    include = f"FASOPT_INCLUDE={ROOT / 'crates/plugin/include'}"
    subprocess.run(["make", "-C", example, "CC=x86_64-w64-mingw32-gcc", include], check=True)
    assert "ok      runs over the range of" in run("check-plugin", example / "pso.dll")


def test_no_worker_outlives_a_killed_server(folder):
    marker = str(folder.parent)
    with serve(folder, marker=marker) as client:
        client.solve(SCENARIO, max_evaluations=100)
        running = processes_with(marker)
        assert any(b"__worker" in line for line in running.values())
        (server,) = (process for process, line in running.items() if b"serve" in line.split(b"\0"))
        os.kill(server, signal.SIGKILL)
        eventually(lambda: not processes_with(marker))
