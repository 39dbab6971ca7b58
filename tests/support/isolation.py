"""A scratch HOME, dummy keys and loopback-only sockets, for this process and its children."""

import atexit
import os
import runpy
import shutil
import tempfile
from pathlib import Path

LIVE = "WSL_HW_LIVE_DEVICE"
SITE = Path(__file__).parent / "site"
AWS_KEY_ID = "AKIADUMMYKEYFORTESTS"
AWS_SECRET = "dummy-secret-that-must-never-be-stored"


def enter():
    if os.environ.get(LIVE):
        return
    home = tempfile.mkdtemp(prefix="wsl-hw-home-")
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    for name in list(os.environ):
        if name.startswith(("AWS_", "QISKIT_", "XDG_", "WSL_HW_")) or name.lower().endswith(
            "_proxy"
        ):
            del os.environ[name]
    os.environ.update(
        HOME=home,
        USERPROFILE=home,
        WSL_HW_HOME=str(Path(home) / "store"),
        AWS_ACCESS_KEY_ID=AWS_KEY_ID,
        AWS_SECRET_ACCESS_KEY=AWS_SECRET,
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
        MPLBACKEND="agg",
        OMP_NUM_THREADS="1",
        OPENBLAS_NUM_THREADS="1",
        RAYON_NUM_THREADS="1",
        PYTHONPATH=str(SITE),
    )
    runpy.run_path(str(SITE / "sitecustomize.py"))
