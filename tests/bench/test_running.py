import json
import os
import re
import subprocess

import pytest

BOWL = "x0 = [3.0, 1.0]\ndef f(x): return (x[0] - 1)**2 + x[1]**4\n"
RANDOM_SEARCH = """
import numpy as np
def minimize(fun, x0, tries=20, **_):
    return {"x": min(x0 + np.random.normal(size=(tries, len(x0))), key=fun)}
"""
FAULTS = {
    "raises": ("raise KeyError('mine')", "error", "raises.py, line 3: KeyError"),
    "exits": ("os._exit(7)", "crashed", "exit code 7"),
    "aborts": ("os.kill(os.getpid(), 9)", "crashed", "signal 9"),
    "sleeps": ("time.sleep(999)", "time_limit", "hung"),
    "deaf": (
        "signal.signal(signal.SIGALRM, signal.SIG_IGN); time.sleep(999)",
        "time_limit",
        "killed",
    ),
}


def write_faults(write, names):
    for name in names:
        head = "import os, signal, time\ndef minimize(fun, x0, **_):"
        write(f"{name}.py", f"{head}\n    {FAULTS[name][0]}")
    return ", ".join(f"{name}.py" for name in names)


def test_the_shipped_config_and_its_report(cli, rows, tmp_path):
    first = cli("bench five.yaml --out out --jobs 2")
    assert "\r" not in first.stderr, "a pipe gets no progress bar"
    assert len(rows()) == 75
    assert {row["solved"] for row in rows()} == {"True"}
    page = (tmp_path / "out/report.html").read_text()
    assert "scipy:trust-exact needs" in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert (tmp_path / "out/profiles/data-maxav3-H.svg").is_file()
    for name in ("runs.csv", "report.html"):
        (tmp_path / "out" / name).unlink()
    assert cli("report out").stdout == first.stdout
    assert (tmp_path / "out/report.html").read_text() == page


def test_results_depend_neither_on_order_nor_on_workers(cli, rows, write):
    write("bowl.py", BOWL)
    write("guess.py", RANDOM_SEARCH)
    write(
        "a.yaml", "problems: [bowl.py, wood]\nmethods: [guess.py, vo-robust]\nstarts: 3\nmaxav: 1"
    )
    write(
        "b.yaml", "problems: [wood, bowl.py]\nmethods: [vo-robust, guess.py]\nstarts: 3\nmaxav: 1"
    )
    cli("bench a.yaml --out a")
    cli("bench b.yaml --out b --jobs 3")
    assert sorted(map(str, rows("a"))) == sorted(map(str, rows("b")))
    assert len({row["f_start"] for row in rows("a")}) == 6


def test_faults_are_recorded_and_the_rest_go_on(cli, rows, write):
    methods = write_faults(write, FAULTS)
    write("c.yaml", f"problem: rosenbrock\nmethods: [{methods}, vo]\nmaxav: 1\ntime_limit: 1")
    cli("bench c.yaml --out out --jobs 2")
    *faulty, last = rows()
    for row, (_, status, cause) in zip(faulty, FAULTS.values(), strict=True):
        assert (row["status"], row["solved"]) == (status, "False")
        assert cause in row["message"]
    assert last["solved"] == "True"
    assert "3 already stored, 3 to run" in cli("bench c.yaml --out out").stderr


def test_users_text_stays_text(cli, rows, write, tmp_path):
    label = "=<script>$\\x$/../a"
    entry = f"{{method: vo, label: '{label}'}}"
    write("c.yaml", f"description: '{label}'\nproblem: wood\nmaxav: 1\nmethods: [{entry}]")
    cli("bench c.yaml --out out")
    assert "<script" not in (tmp_path / "out/report.html").read_text()
    assert rows()[0]["method"] == f"'{label}"


def test_a_terminal_gets_a_progress_bar(spawn, write):
    import pty
    import termios

    write("c.yaml", "problem: wood\nmaxav: 1")
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    assert spawn("vobench bench c.yaml --out out", stderr=terminal).wait() == 0
    assert "100%" in os.read(reader, 10_000).decode()
    os.close(reader)
    os.close(terminal)


def test_cutest(cli, rows, write):
    pytest.importorskip("optiprofiler")
    write("c.yaml", "problems: ['cutest:beale', 'cutest:JENSMP']\nmethod: vo-robust")
    cli("bench c.yaml --out out")
    assert [row["solved"] for row in rows()] == ["True", "True"]
    assert [float(row["f_best"]) for row in rows()] == pytest.approx([0, 124.362], abs=1e-3)


def test_a_dask_cluster_with_no_shared_disk(cli, rows, write, spawn, wait_for, tmp_path):
    pytest.importorskip("distributed")
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path / "elsewhere"}
    quiet["cwd"].mkdir()
    loopback = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    spawn(f"distributed.cli.dask_scheduler {loopback} --port 0 --scheduler-file s.json", **quiet)
    found = quiet["cwd"] / "s.json"
    wait_for(lambda: found.exists() and found.read_text().rstrip().endswith("}"))
    address = json.loads(found.read_text())["address"]
    # The problem file is gone from the disk before any worker could read it.
    bowl = f"from pathlib import Path\nPath(__file__).unlink(missing_ok=True)\n{BOWL}"
    methods = write_faults(write, ["exits"])
    write("c.yaml", f"problems: [bowl.py, wood]\nmethods: [{methods}, vo]\nstarts: 3\nmaxav: 1")
    for _ in range(2):
        spawn(f"distributed.cli.dask_worker {address} {loopback} --nthreads 1 --no-nanny", **quiet)
    for folder, workers in (("out", f"--scheduler {address}"), ("local", "--jobs 2")):
        write("bowl.py", bowl)
        cli(f"bench c.yaml --out {folder} {workers}")
    assert rows() == rows("local")
    assert {row["status"] for row in rows()} >= {"crashed", "converged"}
