"""Moving averages with a root on the unit circle, where over-differenced data puts the maximum.

The optimiser's usual parameters cover only invertible moving averages, and reach the circle only at
infinity, so a search in them never arrives. But replacing a root z by 1 / conj(z), and adjusting
sigma, leaves the autocovariances and hence the likelihood unchanged. So as a function of the MA
coefficients themselves, the likelihood is smooth across the circle and has an ordinary maximum on
it. optimize.py finishes such a search in the coefficients, and `made_invertible` converts back.
"""

import numpy as np

from lagweave._support.arrays import join_lags
from lagweave.estimators.varma.likelihood import Model
from lagweave.kernels import spectral_factor
from lagweave.process.roots import largest_root

_NEAR = 0.98  # the modulus of an MA root from which the search moves to the coefficients


def is_near_boundary(model: Model) -> bool:
    return largest_root(join_lags(-model.ma)) > _NEAR


def made_invertible(model: Model, noise: float) -> Model:
    """The same process with every MA root inside the circle.

    The moving average's autocovariances are factored afresh, which gives the invertible form. A
    root exactly on the circle has no such form, so each variance is first raised by the share
    `noise`. This moves such a root inwards by about sqrt(noise).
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
