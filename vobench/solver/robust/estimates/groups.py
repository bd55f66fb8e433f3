"""A sparse matrix from a few differences, each along columns that share no row."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array

from vobench.solver.arrays import Vector
from vobench.solver.robust.models.sparse_factors import dense_rows


class Groups:
    def __init__(self, pattern: Any, symmetric: bool) -> None:
        n = pattern.shape[1]
        if symmetric:
            pattern = csr_array(pattern + pattern.T + eye_array(n, dtype=bool))
        pattern.sort_indices()
        self._pattern, self._symmetric = pattern, symmetric
        rows = np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr))
        # A dense row of a symmetric matrix is read from its column, which gets a group of its own.
        alone = dense_rows(pattern) if symmetric else np.zeros(0, dtype=int)
        self._mirrored = np.isin(rows, alone) & ~np.isin(pattern.indices, alone)
        shared = ~np.isin(rows, alone) & ~np.isin(pattern.indices, alone)
        waiting = np.ones(n, dtype=bool)
        waiting[alone] = False
        groups = [*_colours(rows[shared], pattern.indices[shared], waiting), *alone[:, None]]
        colour = np.empty(n, dtype=int)
        for number, group in enumerate(groups):
            colour[group] = number
        of_entries = np.where(self._mirrored, -1, colour[pattern.indices])
        order = np.argsort(of_entries, kind="stable")
        starts = np.searchsorted(of_entries[order], np.arange(len(groups)))
        self._groups, self._entries, self._rows = groups, np.split(order, starts)[1:], rows

    def __len__(self) -> int:
        return len(self._groups)

    def matrix(self, changed: Callable[[Vector], tuple[Vector, Vector]], steps: Vector) -> Any:
        """`changed` gives the displacement that a step really made, and its effect."""
        pattern = self._pattern
        data = np.zeros(pattern.nnz)
        for group, entries in zip(self._groups, self._entries, strict=True):
            step = np.zeros_like(steps)
            step[group] = steps[group]
            if step.any():
                moved, change = changed(step)
                moved = moved[pattern.indices[entries]]
                data[entries] = np.where(moved != 0, change[self._rows[entries]] / moved, 0.0)
        matrix = csr_array((data, pattern.indices, pattern.indptr), shape=pattern.shape)
        if self._symmetric:
            across = matrix.T.tocsr().data
            matrix.data = np.where(self._mirrored, across, data)
            matrix.data = (matrix.data + matrix.T.tocsr().data) / 2
        return matrix


def _colours(rows: np.ndarray, columns: np.ndarray, waiting: np.ndarray) -> Iterator[np.ndarray]:
    """Luby's method: of the columns in question, take each that ranks first in all its rows."""
    n, m = len(waiting), rows.max(initial=0) + 1
    ranks = np.random.default_rng(0).permutation(n)
    while waiting.any():
        left = waiting[columns]
        rows, columns = rows[left], columns[left]
        candidates, group, at, of = waiting.copy(), np.zeros(n, dtype=bool), rows, columns
        while candidates.any():
            first = np.full(m, -1)
            np.maximum.at(first, at, ranks[of])
            chosen = candidates.copy()
            chosen[of[ranks[of] < first[at]]] = False
            taken = np.zeros(m, dtype=bool)
            taken[at[chosen[of]]] = True
            group |= chosen
            candidates &= ~chosen
            candidates[of[taken[at]]] = False
            at, of = at[candidates[of]], of[candidates[of]]
        waiting = waiting & ~group
        yield np.flatnonzero(group)
