"""Undirected graphs given as edge lists."""

from typing import NamedTuple

import numpy as np

from .arrays import Ints, Mask, group_by
from .compiling import kernel, step


class Adjacency(NamedTuple):
    """Node v meets ``node[start[v]:start[v + 1]]`` through the same slice of `edge`."""

    start: Ints
    node: Ints
    edge: Ints

    @property
    def origin(self) -> Ints:
        """The node from which each entry of `node` is met."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))


def adjacency(edges: Ints, size: int) -> Adjacency:
    """Neighbours of each of `size` nodes joined by `edges` (e, 2)."""
    ends = edges.ravel()
    start, order = group_by(ends, size)
    return Adjacency(start, ends[order ^ 1], order >> 1)


def components(edges: Ints, mask: Mask) -> Ints:
    """Number the connected pieces of the nodes in `mask` from 0; other nodes get -1."""
    roots, _ = _merge(edges.compress(mask[edges[:, 0]] & mask[edges[:, 1]], axis=0), len(mask))
    is_root = mask & (roots == np.arange(len(mask)))
    return np.where(mask, np.cumsum(is_root)[roots] - 1, -1)


def spanning_forest(edges: Ints, size: int) -> Ints:
    """Kruskal's forest: the edges that close no cycle when taken in the order given."""
    return edges[_merge(edges, size)[1]]


@step
def root(parent: Ints, node: int) -> int:
    """Find a node's root in a union-find forest, halving the path to it."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _merge(edges: Ints, size: int) -> tuple[Ints, Mask]:
    """Union-find: each node's root, and which edges joined two trees."""
    parent = np.arange(size)
    joined = np.zeros(len(edges), np.bool_)
    for e in range(len(edges)):
        a, b = root(parent, edges[e, 0]), root(parent, edges[e, 1])
        joined[e] = a != b
        parent[max(a, b)] = min(a, b)
    for v in range(size):
        parent[v] = parent[parent[v]]
    return parent, joined


def prune(edges: Ints, keep: Mask) -> Ints:
    """Cut every dead end back to a cycle or a node in `keep`."""
    return edges[_prune(*adjacency(edges, len(keep)), keep, len(edges))]


@kernel
def _prune(start: Ints, node: Ints, edge: Ints, keep: Mask, n_edges: int) -> Mask:
    alive = np.ones(n_edges, np.bool_)
    degree = start[1:] - start[:-1]
    for leaf in range(len(keep)):
        v = leaf
        while degree[v] == 1 and not keep[v]:
            k = start[v]
            while not alive[edge[k]]:
                k += 1
            alive[edge[k]] = False
            degree[v] -= 1
            v = node[k]
            degree[v] -= 1
    return alive
