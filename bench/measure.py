"""Timing, memory and tables."""

import multiprocessing
import os
import re
import statistics
import textwrap
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd


class Timing(NamedTuple):
    seconds: float
    result: Any

    def __str__(self):
        return duration(self.seconds)


def timed(call, repeats=5, budget=8.0):
    """The median of `repeats` calls after a warm-up, or of as many as `budget` seconds allow."""
    times = []
    time.sleep(0.2)  # lets the threads that an earlier BLAS call left spinning go to sleep
    while len(times) <= repeats and sum(times) < budget:
        result = None
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return Timing(statistics.median(times[1:] or times), result)


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def ratio(slow, fast):
    value = slow.seconds / fast.seconds
    return f"{value:,.0f} x" if value >= 20 else f"{value:.2g} x" if value < 1 else f"{value:.1f} x"


def size(n_bytes):
    return f"{n_bytes / 1e9:.2f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"


def extra_memory(make_input, call):
    """Bytes by which `call(make_input())` raises a fresh process's resident size. Linux only."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_memory, make_input, call).result()


def _measure_memory(make_input, call):
    def status(field):
        return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])

    warnings.simplefilter("ignore")
    data = make_input()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = status("VmRSS")
    call(data)
    return status("VmHWM") - before


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def prose(text):
    return textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False)


def named(package):
    return f"{package} {version(package)}"


def data_file(name, **options):
    if "LAGWEAVE_DATA" not in os.environ:
        raise SystemExit(f"This suite reads {name}: set LAGWEAVE_DATA to the folder that holds it.")
    return pd.read_csv(Path(os.environ["LAGWEAVE_DATA"], name), **options)
