"""Install a wheel, an sdist or a git URL afresh, and run every command outside the checkout."""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

COMMANDS = [
    "--version",
    "list",
    "run rosenbrock --plot run.svg",
    "run table2.yaml",
    "run --formula (x-1)^2+y^2 --x0 3,4 --method vo-robust",
    "check wood",
    "table1",
    "table2",
    "table3",
    "verify",
    "claims --claim 2",
    "figure3",
    "figure4",
    "bench five.yaml --out five",
    "report five",
]
INSPECT = """
from importlib.metadata import files
names = {file.parts[0] for file in files("vobench")}
assert {name for name in names if not name.endswith((".dist-info", ".."))} == {"vobench"}, names
assert any(file.name == "py.typed" for file in files("vobench"))
"""


def main(source):
    source = source if "://" in source else Path(source).resolve()
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder, "env"), with_pip=True)
        programs = Path(folder, "env", "bin")

        def call(program, *words, expected=0):
            done = subprocess.run(
                [programs / program, *words], cwd=folder, capture_output=True, text=True
            )
            if done.returncode != expected:
                sys.exit(f"{program} {words} gave {done.returncode}:\n{done.stderr}")
            return done.stderr

        call("pip", "install", "--no-compile", source)
        call("python", "-c", INSPECT)
        for command in COMMANDS:
            call("vobench", *command.split())
        assert "vobench[cutest]" in call("vobench", "run", "cutest:BEALE", expected=2)
    print(f"All {len(COMMANDS)} commands work from {source}.")


if __name__ == "__main__":
    main(sys.argv[1])
