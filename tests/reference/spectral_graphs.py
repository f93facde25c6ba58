"""Maximum-entropy graphs and their criteria (Maanan, 2018, chapter 3), in plain NumPy.

The library solves the dual program, in autocovariances. This solves the primal: it minimises
Whittle's likelihood over the inverse spectrum's free coefficients, on a grid of frequencies.
A graph is named by its absent pairs, a frozenset of (a, b) with a < b.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.special import multigammaln


class Solved(NamedTuple):
    log_det: float  # of the noise covariance, in the data's units
    explained: float  # tr(variance - noise covariance), in the data's units
    strength: np.ndarray  # (d, d): what the list search ranks the pairs by


class Graphs:
    """Every graph of one data set at one order. Each is solved when it is first asked for.

    The grid covers half the circle, and its error is about (largest root) ** (2 * n_freqs).
    """

    def __init__(self, values, order, n_freqs=1024):
        (self.n, self.d), self.order, self.n_freqs = values.shape, order, n_freqs
        self.scale = values.std(axis=0)
        self.standard = z = (values - values.mean(axis=0)) / self.scale
        self.covariances = np.array([z[k:].T @ z[: self.n - k] for k in range(order + 1)]) / self.n
        self.pairs = list(combinations(range(self.d), 2))
        self.freqs = np.pi * (np.arange(self.n_freqs) + 0.5) / self.n_freqs
        self.solved = {}

    def solve(self, absent):
        if absent not in self.solved:
            inverse = self._inverse_spectrum(absent)
            sigma, variances = self._noise_and_variances(absent, inverse)
            diagonal = np.einsum("waa->wa", inverse).real
            coherence = np.abs(inverse) / np.sqrt(diagonal[:, :, None] * diagonal[:, None])
            self.solved[absent] = Solved(
                np.linalg.slogdet(sigma * np.outer(self.scale, self.scale))[1],
                (variances - sigma.diagonal()) @ self.scale**2,
                self._strength(coherence),
            )
        return self.solved[absent]

    def score(self, criterion, absent):
        fit = self.solve(absent)
        return self._criterion(criterion, fit.log_det, fit.explained, len(absent))

    def ranked_list(self):
        """The list search's candidates: each drops the weakest edge of the one before."""
        path = [frozenset()]
        while present := [pair for pair in self.pairs if pair not in path[-1]]:
            strength = self.solve(path[-1]).strength
            path.append(path[-1] | {min(present, key=strength.__getitem__)})
        return path

    def optimum(self, criterion):
        """The best of all graphs, by branch and bound.

        Removing edges never lowers log det sigma, and no graph explains less than the empty one.
        That bounds the score of all of a graph's subgraphs from below.
        """
        least_explained = self.solve(frozenset(self.pairs)).explained
        best, alive = frozenset(), {frozenset()}
        for size in range(1, len(self.pairs) + 1):
            level = [
                absent
                for absent in map(frozenset, combinations(self.pairs, size))
                if all(absent - {pair} in alive for pair in absent)
            ]
            best = min([best, *level], key=lambda absent: self.score(criterion, absent))
            alive = {
                absent
                for absent, count in product(level, range(size + 1, len(self.pairs) + 1))
                if self._criterion(criterion, self.solve(absent).log_det, least_explained, count)
                < self.score(criterion, best)
            }
        return best

    def _noise_and_variances(self, absent, inverse):
        return np.linalg.inv(self._yule_walker(inverse)[:, : self.d]), 1

    def _strength(self, coherence):
        return coherence.max(axis=0)

    def _criterion(self, name, log_det, explained, n_absent):
        """Equations 3.14 to 3.16, all on the scale of minus twice the log-likelihood."""
        n, d = self.n, self.d
        count = d * (d + 1) / 2 - n_absent + self.order * (d * d - 2 * n_absent)
        eta = count / d
        gammas = multigammaln((n - eta) / 2, d) + multigammaln(count / 2, 1)
        return {
            "bic": n * log_det + count * np.log(n),
            "aicc": n * log_det + 2 * count * n / (n - count - 1),
            "fpe": n * log_det + n * d * np.log((n + eta) / (n - eta)),
            "rnml": (n - eta - d + 1) * log_det + count * np.log(explained) - 2 * gammas,
        }[name]

    def _inverse_spectrum(self, absent):
        """Damped Newton on mean(tr(periodogram Q) - log det Q), where Q = half + half^H."""
        d, lags = self.d, np.arange(self.order + 1)
        free = [
            (k, a, b)
            for k, a, b in product(lags, range(d), range(d))
            if (k > 0 or a <= b) and (min(a, b), max(a, b)) not in absent
        ]
        k, a, b = np.array(free).T
        offsets = np.arange(-self.order, 2 * self.order + 1)
        waves = np.exp(-1j * np.outer(offsets, self.freqs))  # row `order + m` is for lag m
        target = self.covariances[k, a, b]

        def inverse_at(x):
            blocks = np.zeros((len(lags), d, d))
            blocks[k, a, b] = x
            half = np.tensordot(waves[self.order + lags].T, blocks, 1)
            return half + half.conj().swapaxes(1, 2)

        def objective(x):
            try:
                roots = np.einsum("waa->wa", np.linalg.cholesky(inverse_at(x))).real
            except np.linalg.LinAlgError:
                return np.inf
            return 2 * target @ x - 2 * np.log(roots).sum() / self.n_freqs

        x = 0.5 * ((k == 0) & (a == b))
        for _ in range(200):
            spectrum = np.linalg.inv(inverse_at(x)).reshape(self.n_freqs, -1)
            first = (waves @ spectrum).real.reshape(-1, d, d) / self.n_freqs
            second = np.array([(wave * spectrum.T) @ spectrum for wave in waves])
            second = second.real.reshape(-1, d, d, d, d) / self.n_freqs
            gradient = 2 * (target - first[self.order + k, b, a])
            row_k, row_a, row_b = k[:, None], a[:, None], b[:, None]
            hessian = 2 * second[self.order + row_k + k, row_b, a, b, row_a]
            hessian += 2 * second[self.order + row_k - k, row_b, b, a, row_a]
            step = np.linalg.solve(hessian, -gradient)
            if -gradient @ step < 1e-11:
                return inverse_at(x + step)
            length, before = 1.0, objective(x)
            while objective(x + length * step) > before + 0.25 * length * gradient @ step:
                length /= 2
            x = x + length * step
        raise RuntimeError("Newton's method did not converge.")

    def _yule_walker(self, inverse):
        """inv(sigma) @ [I, -A_1, ..., -A_p], from the model's own autocovariances."""
        lags = range(self.order + 1)
        waves = np.exp(1j * np.outer(np.arange(-self.order, self.order + 1), self.freqs))
        blocks = np.tensordot(waves, np.linalg.inv(inverse), 1).real / self.n_freqs
        toeplitz = np.block([[blocks[self.order + j - i] for j in lags] for i in lags])
        return np.linalg.inv(toeplitz)[: self.d]


class GraphsAsTabulated(Graphs):
    """The variant behind the thesis's tables, as its authors' published programs compute it.

    Sigma is the covariance of the residuals after the first `order` rows, the complete graph is
    fitted by least squares, and pairs are ranked by their mean squared partial coherence. Removing
    an edge can then lower log det sigma, so the bound in `optimum` does not hold.
    """

    def __init__(self, values, order):
        super().__init__(values, order)
        self.windows = np.hstack([self.standard[order - k : self.n - k] for k in range(order + 1)])
        self.n -= order

    def _noise_and_variances(self, absent, inverse):
        now, past = np.hsplit(self.windows, [self.d])
        if absent:
            row = self._yule_walker(inverse)
            residuals = self.windows @ np.linalg.solve(row[:, : self.d], row).T
        else:
            residuals = now - past @ np.linalg.lstsq(past, now, rcond=None)[0]
        return residuals.T @ residuals / self.n, (now**2).mean(axis=0)

    def _strength(self, coherence):
        return (coherence**2).mean(axis=0)
