"""Moving averages with a root at the unit circle, where over-differenced data puts the maximum.

The free parameters reach the circle only at infinity. But reflecting a root in it leaves the
process as it was, so in the coefficients themselves such a maximum is an ordinary one.
"""

import numpy as np

from lagweave._support.arrays import join_lags
from lagweave.estimators.varma.likelihood import Model
from lagweave.kernels import spectral_factor
from lagweave.process.roots import largest_root

_NEAR = 0.98


def is_near_boundary(model: Model) -> bool:
    return largest_root(join_lags(-model.ma)) > _NEAR


def made_invertible(model: Model, noise: float) -> Model:
    """The same process with every MA root inside the circle.

    That share of white noise is added, which moves a root on the circle in by about its square
    root.
    """
    filters = np.concatenate([np.eye(len(model.sigma))[None], model.ma])
    weighted, count = filters @ model.sigma, len(filters)
    blocks = np.array(
        [np.tensordot(weighted[: count - k], filters[k:], ([0, 2], [0, 2])) for k in range(count)]
    )
    blocks[0] += noise * np.diag(blocks[0].diagonal())
    # Transposed, the spectrum of a moving average has the form of a VAR's inverse spectrum.
    coefs, precision = spectral_factor(blocks)
    return model._replace(ma=-coefs.transpose(0, 2, 1), sigma=np.linalg.inv(precision))
