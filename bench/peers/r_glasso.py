"""R's glasso with no penalty and given zeros. Timed inside R, so starting it costs nothing."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from bench.measure import Timing

SCRIPT = """
s <- as.matrix(read.table("s")); zero <- as.matrix(read.table("zero"))
times <- numeric(3)
for (k in 1:3) times[k] <- system.time(fit <- glasso::glasso(s, 0, zero = zero, thr = 1e-8))[3]
write.table(fit$wi, "precision", row.names = FALSE, col.names = FALSE); cat(median(times))
"""


def timed_precision(covariance, graph):
    """None where R or the package is not installed."""
    probe = ["Rscript", "-e", "library(glasso)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "s"), covariance)
        np.savetxt(Path(folder, "zero"), np.argwhere(np.triu(~graph, 1)) + 1, "%d")
        run = subprocess.run(["Rscript", "-e", SCRIPT], cwd=folder, capture_output=True, check=True)
        return Timing(float(run.stdout), np.loadtxt(Path(folder, "precision")))
