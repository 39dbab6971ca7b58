"""What only a process of its own can show: its imports and its pipes."""

import os
import subprocess
import sys

import pytest

PROBE = """
import sys
from wsl_hw.cli import main
code = main(sys.argv[1:])
print(*{name.partition(".")[0] for name in sys.modules})
sys.exit(code)
"""
HEAVY = {"mitiq", "cirq", "matplotlib", "qiskit_ibm_runtime", "qiskit_aer", "braket", "boto3"}


@pytest.mark.parametrize(
    ("line", "forbidden"),
    [("run --help", {*HEAVY, "qiskit", "scipy"}), ("plan normal --qubits 3", HEAVY)],
)
def test_only_what_is_needed_is_imported(line, forbidden):
    done = subprocess.run(
        [sys.executable, "-c", PROBE, *line.split()], capture_output=True, text=True, check=True
    )
    imported = set(done.stdout.splitlines()[-1].split())
    assert "typer" in imported and not imported & forbidden


@pytest.mark.parametrize("line", ["--help", "runs"])
def test_a_closed_pipe_is_silent(line):
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run(
        [sys.executable, "-m", "wsl_hw", line], stdout=write, stderr=subprocess.PIPE, text=True
    )
    os.close(write)
    assert (done.returncode, done.stderr) == (141, "")
