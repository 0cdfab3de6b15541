"""The penalties and starting points of the search with no grid."""

import numpy as np
import scipy.cluster.hierarchy
import scipy.fft
import scipy.linalg
import scipy.signal
import scipy.stats

from hdspectra import Law
from hdspectra.logdet.mixtures import Axis, Mixture, Term
from hdspectra.logdet.search import Criterion, Support
from hdspectra.logdet.structure import Clusters, penalty


def component(*coefficients):
    """A smooth law of log variances, with these coefficients of degree 1, 2, .."""
    terms = {Term(0, 0, (k + 1,)): each for k, each in enumerate(coefficients)}
    return Mixture((0, 0), 0.01, np.zeros(1), np.zeros((1, 1)), terms, {Axis(0, 0): 0})


def test_a_density_with_two_modes_is_penalised_as_two_atoms():
    u_shaped, bell_shaped = component(0.5, 0, -0.11), component(0.5, 0, 0.11)
    for mixture, has_two_modes in [(u_shaped, True), (bell_shaped, False)]:
        counts = np.histogram(mixture.points(mixture.even_nodes(3000)), bins=3)[0]
        assert (counts[1] < counts[0] / 2) == has_two_modes
    one, two = (Mixture((0, 0), 0.01, np.zeros(k), np.zeros((k, 1))) for k in (1, 2))
    second_atom = penalty(two) - penalty(one)
    assert penalty(u_shaped) - penalty(bell_shaped) == second_atom > 0
    assert penalty(one) < penalty(component(0.5)) < penalty(two)
    assert penalty(component(0.5)) < penalty(component(0.5, 0.1))


def test_clusters_of_equal_atoms_are_those_of_wards_method(at_truth):
    _, statistics, limit = at_truth(Law(variance=1), 100, 20)
    points = np.random.default_rng(0).standard_normal((30, 1))
    form = Criterion.at(limit, statistics).linear_form(limit)
    clusters = Clusters(form, Support(points, np.full(30, 1 / 30)))
    tree = scipy.cluster.hierarchy.ward(points)
    for count in range(2, 8):
        labels = scipy.cluster.hierarchy.fcluster(tree, count, "maxclust")
        centres = sorted(points[labels == label].mean() for label in set(labels))
        np.testing.assert_allclose(np.sort(clusters.atoms(count).centres[:, 0]), centres)
