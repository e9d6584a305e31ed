import sys

import numpy as np
import pytest

import gwfast
from gwfast import Problem, plot
from gwfast.plot import _layers
from gwfast.plot._track import draw_track

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")

PAPER = Problem(*gwfast.datasets.paper30(1))
MIRRORED = Problem([[0, 0], [6, 0]], 5, loss="squared")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def labelled(ax, label):
    (artist,) = (child for child in ax.get_children() if child.get_label() == label)
    return artist


def marks(ax, label):
    return np.asarray(labelled(ax, label).get_offsets())


def circles(ax):
    vertices = labelled(ax, "goal circles").get_xydata()
    return vertices[~np.isnan(vertices[:, 0])]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def in_view(ax, positions):
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    return np.all((low <= positions) & (positions <= high))


@pytest.fixture
def contoured(monkeypatch):
    """Return a function that gives some nodes of the last contour grid, and ln F as drawn there."""
    grids, draw = [], _layers.draw_contours
    monkeypatch.setattr(_layers, "draw_contours", lambda *args: (grids.append(args), draw(*args)))

    def nodes():
        _, xs, ys, levels = grids[-1]
        return np.dstack(np.meshgrid(xs, ys)).reshape(-1, 2)[::97], levels.ravel()[::97]

    return nodes


@pytest.fixture
def geodesy():
    return pytest.importorskip("geo_reference")


@pytest.mark.parametrize("p", [1, 1.5, 2, np.inf])
def test_landscape_draws_true_contours_and_circles(p, contoured):
    problem = Problem([[1, 2], [6, 0], [0, 8]], [3, 0, -1], [4, 2, 1], p=p)
    ax = plot.landscape(problem)
    nodes, levels = contoured()
    assert levels == pytest.approx(problem.log_value(nodes))
    assert np.linalg.norm(circles(ax) - [1, 2], p, axis=1) == pytest.approx(3)
    assert marks(ax, "optimum").tolist() == [problem.solve().x.tolist()]
    sizes = labelled(ax, "points").get_sizes()
    assert sizes / sizes[2] == pytest.approx([4, 2, 1])
    assert in_view(ax, circles(ax))


@pytest.mark.parametrize("n", [3, 3000])
def test_a_title_clears_the_legend(n):
    ax = plot.landscape(Problem(*gwfast.datasets.random_instance(n, 0)))
    title = ax.set_title("Depots")
    ax.figure.canvas.draw()
    assert not title.get_window_extent().overlaps(ax.get_legend().get_window_extent())


def test_landscape_marks_alternatives():
    ax = plot.landscape(MIRRORED)
    both = np.vstack([marks(ax, "optimum"), marks(ax, "alternatives")])
    assert sorted(both.round(6).tolist()) == [[3, -4], [3, 4]]
    assert in_view(ax, both)


@pytest.mark.parametrize(
    ("options", "name"), [({"method": "bfgs"}, "local minimum"), ({"maxiter": 0}, "best found")]
)
def test_landscape_calls_only_a_proved_result_the_optimum(options, name):
    ax = plot.landscape(PAPER, PAPER.solve(x0=[2, 2], **options))
    assert legend(ax) == ["points", "goal circles", name]


def test_landscape_shows_f_beyond_the_range_of_doubles(contoured):
    problem = Problem(np.array([[0, 0], [6e3, 0], [0, 8e3]]) + 5e6, 100)
    plot.landscape(problem).figure.canvas.draw()
    nodes, levels = contoured()
    assert levels.min() > 1000
    assert levels == pytest.approx(problem.log_value(nodes))


def test_landscape_of_a_crowd_is_thinned_but_true(contoured):
    rng = np.random.default_rng(0)
    weights = np.r_[1e4, rng.random(49_999)]
    problem = Problem(rng.normal(size=(50_000, 2)), 1, weights, loss="squared")
    ax = plot.landscape(problem)
    nodes, levels = contoured()
    assert levels == pytest.approx(problem.log_value(nodes), abs=0.01)
    assert legend(ax)[:2] == ["points (2,000 of 50,000)", "goal circles (40 of 50,000)"]
    assert np.argmax(labelled(ax, legend(ax)[0]).get_sizes()) == 0


def test_landscape_in_space_is_a_section_through_the_result(contoured):
    points, bounds = [[0, 0, 0], [9, 0, 1], [0, 8, 9]], [(None, None), (None, None), (3, 3)]
    problem = Problem(points, [5, 0, 2], loss="absolute", bounds=bounds)
    ax = plot.landscape(problem)
    nodes, levels = contoured()
    assert levels == pytest.approx(problem.log_value(np.insert(nodes, 2, 3, axis=1)))
    assert np.hypot(*circles(ax).T) == pytest.approx(4)
    assert "at z = 3" in ax.get_xlabel()


def test_landscape_on_a_line_is_a_curve():
    problem = Problem([[0], [4], [9]], [1, 2, 1], loss="squared")
    ax = plot.landscape(problem)
    xs, heights = ax.lines[0].get_data()
    assert heights == pytest.approx(np.log10(problem.value(xs[:, None])))
    assert marks(ax, "optimum")[0] == pytest.approx([xs[heights.argmin()], heights.min()], abs=0.01)


def test_landscape_outlines_the_bounds():
    ax = plot.landscape(Problem([[0, 0], [6, 8]], loss="squared", bounds=[(1, 2), (3, 5)]))
    corners = np.unique(labelled(ax, "bounds").get_xydata(), axis=0)
    assert corners.tolist() == [[1, 3], [1, 5], [2, 3], [2, 5]]


@pytest.mark.parametrize("points", [[[3, 4]], [[1e7, 1e7]] * 3, [[0, 0], [1e-9, 0]], [[2.0]]])
def test_landscape_frames_data_with_no_extent(points):
    ax = plot.landscape(Problem(points, loss="absolute"))
    ax.figure.canvas.draw()
    assert in_view(ax, np.vstack([marks(ax, "points"), marks(ax, "optimum")]))


def test_landscape_draws_the_ellipse_and_the_wild_range():
    anchors = np.array([[0, 0], [9, 0], [10, 6], [4, 9], [-1, 5]])
    ranges = np.linalg.norm(anchors - [3, 4], axis=1) + np.array([0, 0, 4, 0, 0])
    for sigma, label, factor in ((0.03, "95% ellipse, enlarged 20×", 20), (0.6, "95% ellipse", 1)):
        problem = Problem(anchors, ranges - 1, loss="huber", scale=0.5, sigma=sigma, offset=1)
        ax, fix = plot.landscape(problem), problem.solve()
        offsets = (labelled(ax, label).get_xydata()[:-1] - fix.x) / factor
        squares = np.sum(offsets @ np.linalg.inv(fix.covariance) * offsets, axis=1)
        assert squares == pytest.approx(5.991465)
        assert marks(ax, "missed").tolist() == [[10, 6]]
        assert np.hypot(*circles(ax)[:200].T) == pytest.approx(5)


def test_landscape_draws_the_circle_that_a_model_finds(contoured):
    points = np.random.default_rng(0).normal(size=(20_000, 2))
    problem = Problem(points, loss="absolute", criterion="max")
    ax, ball = plot.landscape(problem), problem.solve()
    nodes, levels = contoured()
    assert levels == pytest.approx(problem.log_value(nodes), abs=0.02)
    assert np.hypot(*(labelled(ax, "worst miss").get_xydata()[:-1] - ball.x).T) == pytest.approx(
        ball.fun
    )
    assert marks(ax, "deciding").tolist() == points[ball.deciding].tolist()
    ax = plot.landscape(Problem([[0, 0], [1, 0], [9, 9]], loss="hamming", scale=1))
    assert legend(ax) == ["points", "covered", "missed", "optimum"]


def test_a_track_shows_its_fixes_gaps_and_ellipses():
    anchors, walk = np.array([[0.0, 0], [9, 0], [4, 9]]), np.linspace([1, 1], [7, 3], 9)
    ranges = np.linalg.norm(walk[:, None] - anchors, axis=2)
    ranges[4], ranges[6, 0] = np.nan, 7.5
    batch = gwfast.solve_batch(anchors, ranges, loss="squared", sigma=0.1, nan_policy="omit")
    ax = pyplot.subplots()[1]
    draw_track(ax, anchors, batch, ["A", "$B", "C"])
    ax.figure.canvas.draw()
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), batch.x)
    assert legend(ax) == ["anchors", "misfit", "95% ellipses"]
    assert marks(ax, "misfit").tolist() == [batch.x[6].tolist()]
    assert in_view(ax, np.vstack([anchors, walk]))


def test_geo_landscape_is_whole_across_the_antimeridian(contoured, geodesy):
    data = geodesy.Instance([-16, -18.5, -17.2], [178.6, 179.4, -178.9], [230, 0, 0], [1, 2, 3])
    ax = plot.geo_landscape(**vars(data))
    nodes, levels = contoured()
    assert levels == pytest.approx(data.log_value(*nodes.T[::-1]))
    assert geodesy.kilometres(*circles(ax).T[::-1], -16, 178.6) == pytest.approx(230)
    assert np.ptp(ax.get_xlim()) < 10
    assert in_view(ax, np.vstack([marks(ax, "points"), marks(ax, "optimum")]))
    assert ax.xaxis.get_major_formatter()(181, 0) == "−179"


def test_landscape_refuses_an_answer_in_degrees(geodesy):
    with pytest.raises(TypeError, match="not GeoResult"):
        plot.landscape(PAPER, gwfast.geo.solve(0, 0))


def test_geo_landscape_of_a_crowd_around_a_pole(contoured, geodesy):
    data = geodesy.Instance(*geodesy.scatter(np.random.default_rng(0), 89, 0, 500, 3000))
    result = gwfast.geo.solve(**vars(data), method="newton")
    ax = plot.geo_landscape(**vars(data), result=result)
    nodes, levels = contoured()
    assert levels == pytest.approx(data.log_value(*nodes.T[::-1]), abs=0.01)
    assert marks(ax, "local minimum").tolist() == [[result.lon, result.lat]]
    assert ax.get_ylim()[1] == 90


def test_convergence_draws_each_iteration_above_the_optimum():
    ax = plot.convergence(PAPER, ["newton", "BFGS"], x0=[2, 2])
    assert legend(ax) == ["newton", "bfgs"]
    for method in legend(ax):
        heights = labelled(ax, method).get_ydata()
        assert heights.size == PAPER.solve(method=method, x0=[2, 2]).nit + 1
        assert heights[0] == pytest.approx(PAPER.log_value([2, 2]) - PAPER.solve().log_fun)
        assert 0 < heights[-1] < 1e-12


def test_convergence_to_an_exact_fit_draws_f_itself():
    ax = plot.convergence(MIRRORED, "newton", x0=[1, 1])
    heights = labelled(ax, "newton").get_ydata()
    assert heights[0] == pytest.approx(np.log10(MIRRORED.value([1, 1])))
    assert -np.inf < heights[-1] < -15


def test_convergence_gives_f_of_zero_no_false_height():
    ax = plot.convergence(Problem([[1, 1]]), "newton")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["−∞"]
    assert labelled(ax, "newton").get_ydata() == pytest.approx(ax.get_yticks())


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (plot.landscape, [MIRRORED]),
        (plot.geo_landscape, [[0, 1], [0, 1]]),
        (plot.convergence, [PAPER]),
        (plot.performance_profile, [{"newton": [1]}]),
    ],
)
def test_pictures_take_and_return_axes(function, arguments, monkeypatch):
    ax = matplotlib.figure.Figure().add_subplot()
    ax.xaxis.set_major_formatter("{x} km")
    assert function(*arguments, ax=ax) is ax
    assert ax.has_data()
    assert not pyplot.get_fignums()
    with pytest.raises(TypeError, match="ax must be matplotlib Axes, not Figure"):
        function(*arguments, ax=ax.figure)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'needs matplotlib.*pip install "\.\[plot\]"'):
        function(*arguments)


@pytest.mark.parametrize(
    ("function", "arguments", "error", "words"),
    [
        (plot.landscape, [[[0, 0]]], TypeError, "problem must be a gwfast.Problem, not list"),
        (plot.landscape, [PAPER, [1, 2]], TypeError, "result must be a gwfast.Result"),
        (plot.landscape, [PAPER, gwfast.solve([[1]])], ValueError, "result has 1 coordinates"),
        (plot.geo_landscape, [[95], [0]], ValueError, "swapped"),
        (plot.geo_landscape, [0, 0, 0, 1, PAPER.solve()], TypeError, "must be a GeoResult"),
        (plot.convergence, [None], TypeError, "problem must be a gwfast.Problem"),
        (plot.convergence, [PAPER, []], ValueError, "methods is empty"),
        (plot.convergence, [PAPER, 3], TypeError, "methods must be names"),
        (plot.convergence, [PAPER, ["simplex"]], ValueError, "unknown method 'simplex'"),
    ],
)
def test_bad_input_is_named_before_a_figure_opens(function, arguments, error, words):
    with pytest.raises(error, match=words):
        function(*arguments)
    assert not pyplot.get_fignums()


def share_within(ax, method, factor):
    factors, shares = labelled(ax, method).get_data()
    return shares[np.searchsorted(factors, factor, side="right") - 1]


def test_profile_counts_problems_within_each_factor():
    costs = {"quick": [1, 2, 6, np.nan, 0], "slow": [3, 2, 3, np.inf, 0], "broken": [np.inf] * 5}
    ax = plot.performance_profile(costs)
    assert [share_within(ax, "quick", factor) for factor in (1, 1.99, 2, 3)] == [0.6, 0.6, 0.8, 0.8]
    assert [share_within(ax, "slow", factor) for factor in (1, 2.99, 3)] == [0.6, 0.6, 0.8]
    assert share_within(ax, "broken", 3) == 0
    assert ax.get_xlim()[1] > 3


@pytest.mark.parametrize(
    ("costs", "error", "words"),
    [
        ([1, 2], TypeError, "costs must map"),
        ({}, ValueError, "costs is empty"),
        ({"a": []}, ValueError, r"costs\['a'\] must hold one cost a problem"),
        ({"a": [1, 2], "b": [1]}, ValueError, r"costs\['b'\] has 1 costs"),
        ({"a": [1, -2]}, ValueError, r"costs\['a'\] must not be negative.*row 1"),
        ({"a": [1, "x"]}, TypeError, r"costs\['a'\].*row 1"),
    ],
)
def test_profile_refuses_bad_costs(costs, error, words):
    with pytest.raises(error, match=words):
        plot.performance_profile(costs)
    assert not pyplot.get_fignums()
