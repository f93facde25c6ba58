import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import lagweave as lw
from bench.measure import extra_memory, ratio, size, table, timed_in_turn

TITLE = "Reading and importing"


def run():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clean.csv")
        times = pd.date_range("2000", periods=104_000, freq="h", name="date")
        values = np.random.default_rng(0).normal(size=(len(times), 100))
        pd.DataFrame(values, times).add_prefix("x").to_csv(path, float_format="%.6f")
        readers = pd.read_csv, lw.read_table
        plain, ours = timed_in_turn([partial(read, path) for read in readers], 7)
        memory = [extra_memory(partial(str, path), read) for read in readers]
        rows = [
            [
                f"Reading a clean CSV of {size(path.stat().st_size)}",
                "`pandas.read_csv`",
                plain,
                ours,
                ratio(ours, plain),
            ],
            [
                "Memory for that",
                "`pandas.read_csv`",
                *map(size, memory),
                f"{memory[1] / memory[0]:.1f} x",
            ],
        ]
    commands = (
        [sys.executable, "-c", f"import {names}"] for names in ("pandas, scipy.linalg", "lagweave")
    )
    plain, ours = timed_in_turn([partial(subprocess.run, c, check=True) for c in commands], 5)
    rows.append(["Importing", "pandas and `scipy.linalg`", plain, ours, ratio(ours, plain)])
    yield table(["Case", "Baseline", "Its cost", "lagweave", "Ratio"], rows)
