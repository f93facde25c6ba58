"""Two ways of drawing new data, both of which respect recordings and gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lagweave._arrays import Floats, concatenated_ranges
from lagweave.data.sample import Sample
from lagweave.data.segments import Segments
from lagweave.process.model import Process


def by_residuals(
    sample: Sample, process: Process, errors: Floats, rng: np.random.Generator
) -> Segments:
    """Each run keeps its first rows, and the process continues it with random residuals."""
    data, p, q = sample.segments, process.order, len(process.ma_coefs)
    values = np.array(data.values)
    for start, stop in zip(sample.starts + p, sample.stops, strict=True):
        if start < stop:
            shocks = errors[rng.integers(len(errors), size=stop - start + q)]
            inputs = process._inputs(shocks, data.times(np.arange(start, stop)))
            values[start:stop] = process._lags.run(values[start - p : start], inputs)
    return replace(data, values=values)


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
