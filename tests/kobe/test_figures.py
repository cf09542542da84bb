import holoviews as hv
import numpy as np
import pytest

import mselib as mse
from mselib.plots import posteriors
from mselib.plots.sketch import sketch
from tests.kobe.simulated_run import simulated_run

FIGURES = ["kobe_trajectories", "kobe_posterior", "kobe_fan", "kobe_futures", "kobe_matrix"]


def one_run(**settings):
    return dict(zip(["Report.sso", "covar.sso"], simulated_run(**settings), strict=False))


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_takes_one_run_or_a_closed_loop(name, closed_loop):
    for source in (one_run(), closed_loop):
        figure = getattr(posteriors, name)(source)
        panels = list(figure) if isinstance(figure, hv.Layout) else [figure]
        assert all(sketch(panel).whole and len(sketch(panel).layers) for panel in panels)


def test_contours_hold_their_share_of_the_draws():
    posterior = mse.kobe.posterior(mse.kobe.yellowfin_grid())
    draws = posterior.draws(count=4000).to_numpy()
    rings = posteriors.kobe_posterior(posterior).Contours.II.split(datatype="array", dimensions=["x", "y"])
    shares = []
    for ring in rings:
        angles = np.unwrap(np.angle((ring - draws[:, None]) @ [1, 1j]))
        shares.append(np.mean(abs(angles[:, -1] - angles[:, 0]) > np.pi))  # the ring winds round the draw
    assert shares == pytest.approx([0.5, 0.8, 0.95], abs=0.02)


def test_other_ratios_get_their_own_labels_and_no_quadrants():
    figure = posteriors.kobe_posterior(one_run(b="40% virgin", benchmarks=False))
    drawn = hv.render(figure)
    assert (drawn.xaxis.axis_label, drawn.yaxis.axis_label) == ("B / (40% of Virgin Biomass)", "F (a year)")
    assert not figure.traverse(len, [hv.Rectangles])


def test_marginals_show_each_posterior():
    figure = posteriors.kobe_marginals({"Small": one_run(), "Large": one_run(size=2)})
    small, large = figure.Scatter.I["x"]
    assert large == pytest.approx(2 * small, rel=1e-4)
