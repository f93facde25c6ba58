import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex

import lagweave as lw
from lagweave.plots.style import NEGATIVE, POSITIVE


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_network_shows_sign_and_kind(frame):
    fit, (figure, ax) = lw.PLVAR(order=1, gamma=3).fit(frame), plt.subplots()
    assert fit.plot(ax=ax, groups={"left": ["a", "b"], "right": ["c", "d"]}) is figure
    drawn = {(to_hex(patch.get_edgecolor()).upper(), patch.get_linestyle()) for patch in ax.patches}
    assert drawn == {(POSITIVE, "-"), (NEGATIVE, "-"), (POSITIVE, "--")}


def test_every_plot_renders_whatever_the_names(frame):
    fit = lw.BGVAR(max_order=2, sweeps=2000, seed=0).fit(frame.rename(columns={"a": r"$\bad{$"}))
    figures = [fit.plot(kind) for kind in ("network", "matrix", "criteria", "probabilities")]
    figures += [fit.forecast(3).plot(), fit.irf(3).plot(shocks="b"), fit.spectrum(5).plot("b")]
    for figure in figures:
        figure.savefig(io.BytesIO(), format="png", dpi=30)
    np.testing.assert_allclose(figures[3].axes[1].images[0].get_array(), fit.edge_probabilities[1])
    np.testing.assert_allclose(figures[5].axes[2].lines[1].get_ydata(), fit.irf(3).values[:, 2, 1])


def test_an_empty_graph_draws_and_too_many_panels_are_refused(rng):
    fit = lw.PLVAR(gamma=50).fit(rng.normal(size=(200, 40)))
    assert not fit.plot().axes[0].patches
    with pytest.raises(lw.DataError, match="responses="):
        fit.irf(2).plot()


def test_an_edge_of_unsure_direction_is_drawn_the_same_in_any_units(rng):
    values = rng.normal(size=(300, 2)) @ [[1, 0.8], [0, 0.6]]
    fits = [lw.BGVAR(order=1, sweeps=2000, seed=0).fit(values * [unit, 1]) for unit in (1, 1e3)]
    assert not fits[0].edges().directed.all()
    plain, scaled = (fit.plot("matrix").axes[0].images[0].get_array() for fit in fits)
    assert 0.7 < np.abs(plain).max() < 0.9
    assert np.allclose(plain, scaled)
