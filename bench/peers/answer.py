"""What a method says about each pair of series."""

from typing import NamedTuple

import numpy as np


class Answer(NamedTuple):
    """Each is (d, d), [target, source]."""

    graph: np.ndarray  # the pairs with an edge at any lag
    lagged: np.ndarray  # scores; larger is surer
    contemporaneous: np.ndarray | None = None
