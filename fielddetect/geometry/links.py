"""Points joined by links: the groups that hang together, and the way through them all."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csgraph, csr_array
from scipy.spatial import Delaunay

from fielddetect.model.arrays import Array, Indices


def linked_groups(count: int, first: Indices, second: Indices) -> Indices:
    """A number for each of `count` points, shared by those that links from first to second join."""
    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(csgraph.connected_components(links, directed=False)[1], dtype=np.intp)


def shortest_tree(mesh: Delaunay) -> csr_array:
    """Points × points: the lengths of the links that join them all most briefly."""
    points, (starts, others) = mesh.points, mesh.vertex_neighbor_vertices
    lengths = np.linalg.norm(np.repeat(points, np.diff(starts), axis=0) - points[others], axis=1)
    links = csr_array((lengths, others, starts), shape=(len(points),) * 2)
    return csr_array(csgraph.minimum_spanning_tree(links))


def longest_path(tree: csr_array, start: int) -> tuple[Indices, Array]:
    """Its points, and every point's distance by the tree from the last of those.

    The point furthest from any `start` in the tree is one end of it.
    """
    end = start
    for _ in range(2):
        distance, before = csgraph.dijkstra(tree, False, end, return_predecessors=True)
        distance = np.nan_to_num(distance, posinf=0)
        end = int(distance.argmax())
    path = [end]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.array(path), distance
