import numpy as np

from refrac_fast.ensembles.factors import analyse_ambiguity, varimax


def test_loadings_are_those_of_the_similarity_matrix():
    solutions = np.random.default_rng(0).uniform(1, [1.01, 1.02, 3, 2], (40, 4))
    found = analyse_ambiguity(solutions, ["V1", "V2", "H1", "H2"], [False, False, True, True])
    rows = solutions / solutions.mean(axis=0)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(rows @ rows.T)
    kept = slice(-len(found.extremes), None)
    np.testing.assert_allclose(
        found.loadings @ found.loadings.T, (vectors * values)[:, kept] @ vectors[:, kept].T, atol=1e-10
    )
    np.testing.assert_allclose(found.variance_share, values[kept][::-1] / 40)


def test_varimax_undoes_a_rotation_of_simple_structure():
    simple = np.repeat(np.eye(3), 5, axis=0) * np.linspace(0.5, 1, 15)[:, None]
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    np.testing.assert_allclose(np.sort(np.abs(varimax(simple @ turn))), np.sort(simple), atol=1e-3)
