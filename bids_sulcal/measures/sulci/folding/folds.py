"""The folds of a hemisphere, which have no names, and the likeliest names of each.

The network of fundi is cut at its junctions, and at the passes between pits. A piece with the
banks that rise from it is a fold, much as in BrainVISA (Rivière et al. 2002). A fold is what a
user points at to correct a name.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....mesh.arrays import Floats, Ints, sum_by
from ....mesh.graph import components
from ....mesh.voronoi import cheapest_paths
from ...lines.curves import Lines
from .climbing import BankCosts
from .features import Features


@dataclass(frozen=True)
class Network:
    """The fundi as a graph of m nodes.

    Attributes
    ----------
    vertices : (m,) the mesh vertex of each node, in rising order.
    lengths : (m,) the weighted length of fundus that each stands for, in mm.
    edges : (e, 2) pairs of nodes.
    """

    vertices: Ints
    lengths: Floats
    edges: Ints

    @classmethod
    def of(cls, lines: Lines) -> "Network":
        vertices, edges = np.unique(lines.edges("fundus"), return_inverse=True)
        return cls(vertices, lines.lengths("fundus")[vertices], edges.reshape(-1, 2))


@dataclass(frozen=True)
class Folds:
    """The f folds of a hemisphere, numbered from 1, longest first.

    Attributes
    ----------
    labels : (n,) each vertex's fold; 0 on crowns and the medial wall.
    deepest : (f,) the deepest vertex on each one's fundus.
    numbers : (k,) the names that they may have; the first, 0, is none.
    probability : (f, k) of each of those: its mean along the fold's fundus.
    """

    labels: Ints
    deepest: Ints
    numbers: Ints
    probability: Floats

    @property
    def names(self) -> dict[int, str]:
        return {fold: f"fold{fold}" for fold in range(1, len(self.deepest) + 1)}


def find_folds(
    banks: BankCosts, network: Network, names: Mapping[int, tuple[Ints, Floats]]
) -> Folds:
    """Cut a hemisphere into folds, and pool the probabilities of the names over each.

    Parameters
    ----------
    banks : the hemisphere's features, and the costs of its banks.
    network : its fundi.
    names : by number, the vertices (m,) that may be a sulcus's, and its probability (m,) there.
        They play no part in the cutting.

    Returns
    -------
    Folds
    """
    features, fold = banks.features, _cut(banks.features, network)
    size, count = len(features.pial), int(fold.max(initial=0))
    start, on_fundus = np.full(size, np.inf), np.zeros(size + 1, np.int64)
    start[network.vertices], on_fundus[network.vertices] = 0, fold
    limit = np.full(size, 2 * features.costs.bank_reach)
    foot = cheapest_paths(features.pial.topology.adjacency, banks.branching, start, limit)[0]
    sulcal = features.cortex & (features.depth > features.parameters.min_depth * 2 / 3)
    labels = on_fundus[foot] * (sulcal | (start == 0))

    shares = np.zeros(size)
    shares[network.vertices] = network.lengths + 1e-6
    shares[network.vertices] /= sum_by(fold, shares[network.vertices], 0)[fold]
    probability = np.zeros((count + 1, len(names) + 1))
    for column, (vertices, of_name) in enumerate(names.values(), 1):
        probability[:, column] = sum_by(on_fundus[vertices], shares[vertices] * of_name, count + 1)
    probability[:, 0] = (1 - probability.sum(axis=1)).clip(0)
    ranked = np.argsort(-features.smooth_depth[network.vertices])
    deepest = network.vertices[ranked[np.unique(fold[ranked], return_index=True)[1]]]
    return Folds(labels, deepest, np.array([0, *names]), probability[1:])


def _cut(features: Features, network: Network) -> Ints:
    """Each node's fold (m,). A stub joins the neighbour to which it is most deeply connected."""
    size, edges = len(network.vertices), network.edges
    basin = features.pits.regions[network.vertices]
    junction = np.bincount(edges.ravel(), minlength=size) > 2
    cut = (basin[edges[:, 0]] != basin[edges[:, 1]]) | junction[edges].any(axis=1)
    fold = components(edges[~cut], np.ones(size, np.bool_))
    lengths = sum_by(fold, network.lengths + 1e-6, 0)
    merged = np.arange(len(lengths))
    deepest_first = np.argsort(-features.smooth_depth[network.vertices[edges[cut]]].sum(axis=1))
    for pair in fold[edges[cut][deepest_first]]:
        a, b = merged[pair]
        if a != b and min(lengths[a], lengths[b]) < features.costs.min_fold:
            merged[merged == b] = a
            lengths[a], lengths[b] = lengths[a] + lengths[b], 0
    return np.asarray(1 + np.argsort(np.argsort(-lengths, kind="stable"))[merged[fold]])
