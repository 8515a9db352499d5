import random

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components, shortest_path

from symq.numeric.graphs import edges_of, leading_to, reachable, strong_components


@pytest.mark.parametrize("seed", range(20))
def test_paths_and_components_agree_with_scipy(seed):
    draw = random.Random(seed)
    size = draw.randint(1, 25)
    matrix = np.array([[draw.random() < 1.3 / size for _ in range(size)] for _ in range(size)])
    edges, paths = edges_of(matrix), np.isfinite(shortest_path(matrix))
    assert reachable([0], edges.__getitem__) == set(np.flatnonzero(paths[0]))
    assert leading_to([0], edges) == set(np.flatnonzero(paths[:, 0]))
    count, labels = connected_components(matrix, connection="strong")
    components = strong_components(edges)
    assert sorted(components) == sorted(np.flatnonzero(labels == k).tolist() for k in range(count))
    place = {vertex: k for k, component in enumerate(components) for vertex in component}
    assert all(place[i] <= place[j] for i, row in enumerate(edges) for j in row)


def test_a_long_path_needs_no_recursion():
    assert len(strong_components([[i + 1] for i in range(20_000)] + [[0]])) == 1
