"""Several observables at once: against a dense solve, de Jonge's 4.3.1, and Teunissen's (1997) theorems."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag, eigh
from scipy.sparse import csr_array

from phasebias.estimation.spanning import Label, Spanning
from phasebias.estimation.uncombined import FREE, Measure, UncombinedModel
from phasebias.graph.graph import Graph
from phasebias.toolkit import precision_and_reliability

WAVELENGTHS = 299_792_458.0 / np.array([1575.42e6, 1227.60e6])
GAMMA = (WAVELENGTHS[1] / WAVELENGTHS[0]) ** 2
DELAYS = (-1.0, -GAMMA, 1.0, GAMMA)
SEEDS = st.integers(0, 10**6)


def full_graph(epochs, receivers, satellites):
    arcs = np.arange(receivers * satellites)
    return Graph(
        np.repeat(np.arange(epochs), len(arcs)),
        np.tile(arcs, epochs),
        arc_receiver=arcs // satellites,
        arc_satellite=arcs % satellites,
        shape=(epochs, receivers, satellites),
    )


def unknowns_of(design):
    return Spanning([Label("x", 0, 0)] * design.shape[1], csr_array(design))


# Random networks


def random_problem(seed):
    rng, graph = np.random.default_rng(seed), full_graph(4, 3, 5)
    cells = len(graph.cell_arc)
    measures = [
        Measure(rng.normal(0, 1, cells), sigma * rng.uniform(0.5, 2, cells), delay, wavelength)
        for sigma, delay, wavelength in zip(
            (0.003, 0.004, 0.3, 0.2), DELAYS, (*WAVELENGTHS, 0, 0), strict=True
        )
    ]
    return graph, measures, unknowns_of(rng.normal(0, 1, (cells, 3)))


def dense_solution(graph, measures, slow, delay_sigma):
    """The closures and x, with every bias and every slant delay as an unknown of its own."""
    cells, arc = len(graph.cell_arc), graph.cell_arc
    biases = np.zeros((cells, graph.n_epochs, graph.n_vertices))
    biases[np.arange(cells), graph.cell_epoch, graph.arc_receiver[arc]] = 1
    biases[np.arange(cells), graph.cell_epoch, graph.arc_head[arc]] = -1
    of_arcs = np.kron(np.eye(4, 2) * WAVELENGTHS, np.eye(graph.n_arcs)[arc])
    delays = np.kron(np.array(DELAYS)[:, None], np.eye(cells)) * bool(delay_sigma)
    design = np.hstack(
        [
            of_arcs,
            np.tile(slow.design.toarray(), (4, 1)),
            block_diag(*[biases.reshape(cells, -1)] * 4),
            delays,
        ]
    )
    weights = 1 / np.concatenate([own.sigmas for own in measures])
    prior = np.eye(design.shape[1])[-cells:] / (delay_sigma or 1)
    values = np.append(weights * np.concatenate([own.metres for own in measures]), np.zeros(cells))
    solution = np.linalg.lstsq(np.vstack([design * weights[:, None], prior]), values, rcond=1e-11)[0]
    arcs, x = solution[: 2 * graph.n_arcs].reshape(2, -1), solution[2 * graph.n_arcs :][:3]
    return graph.tree.closure_matrix() @ arcs.T, x, solution[-cells:]


@settings(max_examples=6, deadline=None)
@given(SEEDS, st.sampled_from([0.0, 0.05, math.inf]))
def test_the_floats_are_those_of_a_dense_solve_with_all_biases_and_delays(seed, delay_sigma):
    graph, measures, slow = random_problem(seed)
    ionosphere = {0.0: None, math.inf: FREE}.get(
        delay_sigma, lambda own: 0.05**2 * np.eye(own.stop - own.start)
    )
    model = UncombinedModel(graph, measures, slow, ionosphere)
    closures, x, delays = dense_solution(graph, measures, slow, delay_sigma)
    assert graph.tree.closure_matrix() @ model.floats.arcs.T == pytest.approx(closures, abs=1e-4)
    assert model.floats.spanning == pytest.approx(x, abs=1e-7)
    if delay_sigma == 0.05:
        assert model.slant_delays(model.floats) == pytest.approx(delays, abs=1e-6)


@settings(max_examples=5, deadline=None)
@given(SEEDS)
def test_free_delays_give_the_coordinates_of_the_ionosphere_free_phase(seed):
    graph, (first, second, *_), slow = random_problem(seed)
    shares = np.array([GAMMA, -1]) / (GAMMA - 1)
    free = Measure(
        shares @ [first.metres, second.metres],
        np.hypot(*(shares[:, None] * [first.sigmas, second.sigmas])),
        0,
        1.0,
    )
    both, one = (
        UncombinedModel(graph, [first, second], slow, FREE),
        UncombinedModel(graph, [free], slow, None),
    )
    assert both.floats.spanning == pytest.approx(one.floats.spanning, abs=1e-8)
    assert both.floats.covariance[-3:, -3:] == pytest.approx(one.floats.covariance[-3:, -3:], rel=1e-6)


def test_held_integers_give_the_same_coordinates_in_any_gauge():
    graph, measures, slow = random_problem(1)
    model, rng = UncombinedModel(graph, measures, slow, None), np.random.default_rng(2)
    integers = np.rint(model.floats.arcs)
    moved = integers + (graph.tree.gauges @ rng.integers(-(10**7), 10**7, (graph.rank_defect, 2))).T
    variances = np.where(rng.random(integers.shape) < 0.3, np.inf, 1e-6)
    assert model.held(moved, variances).spanning == pytest.approx(
        model.held(integers, variances).spanning, abs=1e-9
    )
    assert abs(model.held(integers, variances).spanning - model.floats.spanning).max() > 1e-3


# One baseline

EPOCHS, SATELLITES = 5, 6
ALPHA, BETA = np.array([1 / 0.004**2, 1 / 0.005**2]), np.array([1 / 0.3**2, 1 / 0.4**2])
"""The weights of the single differences."""
EPSILON = BETA.sum() / ALPHA.sum()
EXACTLY = {"rel": 1e-8, "abs": 0}


@pytest.fixture(scope="module", params=[0, 1])
def sights(request):
    """(epochs, satellites, 3)"""
    rng = np.random.default_rng(request.param)
    start, drift = rng.normal(0, 1, (2, SATELLITES, 3))
    lines = start + 0.05 * drift * np.arange(EPOCHS)[:, None, None]
    return lines / np.linalg.norm(lines, axis=2, keepdims=True)


def baseline(of_rover, bands=2, codes=True):
    """The float covariance of the closures and then of the unknowns that `of_rover` has, and its closures."""
    graph = full_graph(EPOCHS, 2, SATELLITES)
    design = np.concatenate([np.zeros_like(of_rover), of_rover], axis=1).reshape(len(graph.cell_arc), -1)

    def measure(weight, wavelength=0.0):
        return Measure(np.zeros(len(design)), np.full(len(design), (2 * weight) ** -0.5), 0.0, wavelength)

    measures = [measure(*own) for own in zip(ALPHA[:bands], WAVELENGTHS, strict=False)]
    measures += [measure(weight) for weight in BETA[:bands] if codes]
    covariance = UncombinedModel(graph, measures, unknowns_of(design), None).floats.covariance
    closures = graph.tree.closure_matrix().toarray()
    functions = block_diag(*[closures] * bands, np.eye(design.shape[1]))
    return functions @ covariance @ functions.T, closures


def figures(sights, bands=2, codes=True, **options):
    return precision_and_reliability(baseline(sights, bands, codes)[0], bands * (SATELLITES - 1), **options)


def test_the_gain_numbers_are_those_of_the_geometry(sights):
    centred = sights - sights.mean(axis=1, keepdims=True)
    changes = centred - centred.mean(axis=0)
    fixed, floating = (np.einsum("esi,esj->ij", own, own) for own in (centred, changes))
    assert figures(sights, codes=False).gains == pytest.approx(
        eigh(fixed, floating, eigvals_only=True), **EXACTLY
    )


def test_theorem_1_the_correlation_of_ambiguities_and_baseline(sights):
    gains = figures(sights, codes=False).gains[::-1]
    expected = np.sqrt((gains - 1) / gains / (EPSILON + 1))
    assert figures(sights).correlations == pytest.approx(expected, **EXACTLY)
    covariance = baseline(sights)[0]
    roots = [np.linalg.inv(np.linalg.cholesky(own)) for own in (covariance[:-3, :-3], covariance[-3:, -3:])]
    by_definition = np.linalg.svd(roots[0] @ covariance[:-3, -3:] @ roots[1].T, compute_uv=False)
    assert by_definition == pytest.approx(expected, **EXACTLY)


def test_theorem_2_the_baselines_bias_to_noise_ratio(sights):
    found, (covariance, closures) = figures(sights), baseline(sights, codes=False)
    differences = closures[:, SATELLITES:].T  # his D
    phases = figures(sights, codes=False)
    _, axes = eigh(np.linalg.inv(phases.fixed_covariance), np.linalg.inv(covariance[-3:, -3:]))
    u = differences @ np.linalg.pinv(differences) @ sights.mean(axis=0) @ axes
    u /= np.linalg.norm(u, axis=0)
    bias = (WAVELENGTHS * ALPHA / ALPHA.sum()) @ found.least_error.reshape(2, -1)
    along = bias @ np.linalg.pinv(differences) @ u
    expected = ALPHA.sum() * EPOCHS / (EPSILON + 1) * along**2 @ (1 - 1 / phases.gains)
    assert found.bias_to_noise**2 == pytest.approx(expected, **EXACTLY)
    largest = found.correlations[0] ** 2  # Corollary 1
    assert found.bias_to_noise**2 <= found.least_error_norm * largest / (1 - largest)


@pytest.mark.parametrize("bands", [1, 2])
@pytest.mark.parametrize("model", ["geometry-based", "time-averaged", "geometry-free"])
def test_theorem_3_and_table_1_the_determinant(sights, model, bands):
    epsilon, gains = BETA[:bands].sum() / ALPHA[:bands].sum(), figures(sights, codes=False).gains
    ranges = np.eye(EPOCHS * SATELLITES).reshape(EPOCHS, SATELLITES, EPOCHS, SATELLITES)[..., 1:]
    design, factor = {
        "geometry-based": (sights, np.prod(1 + (gains - 1) / (epsilon * gains + 1))),
        "time-averaged": (np.broadcast_to(sights.mean(axis=0), sights.shape), (1 + 1 / epsilon) ** 3),
        "geometry-free": (ranges.reshape(EPOCHS, SATELLITES, -1), (1 + 1 / epsilon) ** (SATELLITES - 1)),
    }[model]
    of_bands = SATELLITES * (ALPHA * EPOCHS * WAVELENGTHS**2)[:bands] ** -(SATELLITES - 1.0)
    determinant = figures(design, bands).adop ** (2 * bands * (SATELLITES - 1))
    assert determinant == pytest.approx(of_bands.prod() * factor, **EXACTLY)


def test_theorem_3_for_phases_alone(sights):
    found = figures(sights, codes=False)
    of_bands = SATELLITES * (ALPHA * EPOCHS * WAVELENGTHS**2) ** -(SATELLITES - 1.0)
    assert found.adop ** (4 * (SATELLITES - 1)) == pytest.approx(
        of_bands.prod() * found.gains.prod(), **EXACTLY
    )


def test_theorem_4_the_volume_of_the_search_space(sights):
    found, floating = figures(sights, chi_square=7.0), baseline(sights)[0][-3:, -3:]
    size = math.pi * 7.0 / (np.sqrt(ALPHA.prod()) * WAVELENGTHS.prod() * EPOCHS)
    fixed_volume = SATELLITES / math.factorial(SATELLITES - 1) * size ** (SATELLITES - 1)
    by_correlation = np.prod(1 - found.correlations**2) ** -0.5
    by_gain = np.sqrt(np.linalg.det(floating) / np.linalg.det(found.fixed_covariance))
    assert found.search_volume == pytest.approx(fixed_volume * by_correlation, **EXACTLY)
    assert found.search_volume == pytest.approx(fixed_volume * by_gain, **EXACTLY)
