"""Two ways of drawing new data, both of which respect recordings and gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lagweave._support.arrays import Floats, concatenated_ranges
from lagweave._support.runtime import Job
from lagweave.data.sample import Sample
from lagweave.data.segments import Segments
from lagweave.process.model import Process, equation_of


class ByResiduals:
    """Each run keeps its first rows, and the process continues it with random residuals."""

    def __init__(self, sample: Sample, process: Process, errors: Floats) -> None:
        self.sample, self._errors = sample, errors - errors.mean(axis=0)
        self._equation = equation_of(process)
        data, ends = sample.segments, sample.window_ends(process.order)
        self._without_shocks = np.array(data.values)
        self._without_shocks[ends] = self._equation.deterministic(data.times(ends))
        runs = zip(sample.starts.tolist(), sample.stops.tolist(), strict=True)
        self._runs = [(start, stop) for start, stop in runs if stop - start > process.order]

    def __call__(self, rng: np.random.Generator) -> Segments:
        return replace(self.sample.segments, values=self.values([rng])[0])

    def values(self, rngs: list[np.random.Generator]) -> Floats:
        """(draws, rows, d), one draw from each generator."""
        equation, job = self._equation, Job(1)
        p, q = equation.lags.order, len(equation.ma)
        values = np.tile(self._without_shocks, (len(rngs), 1, 1))
        for start, stop in self._runs:
            picks = [rng.integers(len(self._errors), size=stop - start - p + q) for rng in rngs]
            values[:, start + p : stop] += equation.moving_average(self._errors.take(picks, axis=0))
            for path in values[:, start:stop]:
                equation.lags.run_in_place(path, job)
        return values


def by_blocks(sample: Sample, length: int, rng: np.random.Generator) -> Segments:
    """Stretches from within the runs, as separate recordings, so that no lag crosses a join."""
    data, sizes = sample.segments, sample.stops - sample.starts
    lengths = np.minimum(sizes, length)
    blocks_in_run = sizes / lengths
    count = max(1, round(blocks_in_run.sum()))
    runs = rng.choice(len(sizes), count, p=blocks_in_run / blocks_in_run.sum())
    starts = sample.starts[runs] + rng.integers(sizes[runs] - lengths[runs] + 1)
    rows = concatenated_ranges(starts, starts + lengths[runs])
    bounds = np.append(0, np.cumsum(lengths[runs]))
    return Segments(
        data.values[rows], data.names, pd.RangeIndex(len(rows)), bounds, data.times(starts)
    )
