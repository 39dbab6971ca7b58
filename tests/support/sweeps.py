"""Small sweeps, and what they leave in their folders."""

import csv
from concurrent.futures import ThreadPoolExecutor

import wsl_hw as wsl

SMALL = """
targets = ["exp(-3*x) * sin(5*x)"]
qubits = 3
methods = ["cascade"]
mitigation = "readout"
shots = 4000
seed = 5
"""


def write_config(folder, text, name="sweep.toml"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def compare_here(config, out=None, **options):
    """Compare in this process, which has the SDKs loaded already."""
    with ThreadPoolExecutor(1) as executor:
        return wsl.compare(config, out=out, executor=executor, **options)


def read_csv(out):
    with (out / "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stored_ids(store):
    return {path.name for path in (store / "runs").glob("[!.]*")}
