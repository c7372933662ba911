"""Numerical smoothing of a transition: as many normals y as it has states are integrated out.

A path then counts with the density of the y* that brings it to the next row, over the determinant
of its slopes there. The lines of y are the end's gradients on the likeliest such path, so a linear
model leaves no variance, however far out the row lies.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..kernel.transitions import Walks

_SOLVED = 1e-7  # deviations; a million rows then err by less than a hundredth together
_ITERATIONS = 60  # a wild first step may be halved thirty times
_PARALLEL = 1e-9  # of a gradient, that the others leave; then no noise moves that state by itself
_LOG_ROOT = math.log(2 * math.pi) / 2


class Samples(NamedTuple):
    """The last axis is the path."""

    logs: np.ndarray
    """NaN without a root."""
    scores: np.ndarray
    """Their derivatives in the parameters."""
    ceilings: np.ndarray
    """The most that they could be, wherever the next row lay."""


def _inverted(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """And their determinants. They are nearly triangular, so no pivot need be chosen."""
    left, right = matrices.copy(), np.zeros_like(matrices)
    right[np.diag_indices(len(left))], determinants = 1.0, np.ones(left.shape[-1])
    for i in range(len(left)):
        determinants = determinants * (pivot := left[i, i].copy())
        left[i] /= pivot
        right[i] /= pivot
        for k in {*range(len(left))} - {i}:
            right[k] -= left[k, i] * right[i]
            left[k] -= left[k, i] * left[i]
    return right, determinants


def _lengths(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(np.einsum("kp,kp->p", vectors, vectors)))


def _roots(walks: Walks, aimed: slice, targets: np.ndarray, start: np.ndarray) -> np.ndarray:
    """By Newton's method, halving steps that do not bring a path nearer (Deuflhard's test).

    NaN where none is found at which the states rise along their lines.
    """
    y, roots = start.copy(), np.full_like(start[aimed], np.nan)
    last, is_open = y[aimed].copy(), np.ones(walks.size, bool)
    reach, inverse = np.full(walks.size, np.inf), np.zeros((len(last), *last.shape))
    for _ in range(_ITERATIONS):
        ends = walks.ends(y, is_open)
        gaps, (new, determinants) = (
            targets - ends.states[aimed],
            _inverted(ends.slopes[aimed, aimed]),
        )
        step = np.einsum("iap,ip->ap", new, gaps)
        is_nearer = (_lengths(np.einsum("iap,ip->ap", inverse, gaps)) < reach) & (determinants > 0)
        is_nearer &= np.isfinite(size := _lengths(step)) & is_open
        is_solved = is_nearer & (size < _SOLVED)
        later = np.where(is_nearer, y[aimed] + step, (last + y[aimed]) / 2)
        for kept, now in ((last, y[aimed]), (inverse, new), (reach, size)):
            np.copyto(kept, now, where=is_nearer)
        np.copyto(roots, later, where=is_solved)
        is_open &= ~is_solved & (is_nearer | (_lengths(later - last) > _SOLVED))
        np.copyto(y[aimed], later, where=is_open)
        if not is_open.any():
            break
    y[aimed] = roots
    return y


def _gradient_lines(walks: Walks, aimed: slice, y: np.ndarray) -> np.ndarray:
    """Orthonormal ones that span the gradients of the aimed states, by Gram and Schmidt."""
    lines = np.zeros((walks.states, *walks.normals.shape))
    for i in range(walks.states)[aimed]:
        walks.cleared_seeds().states[i] = 1.0
        whole = _lengths(line := walks.slopes(y).in_normals)
        for earlier in lines[:i]:
            line -= earlier * np.einsum("kp,kp->p", earlier, line)
        lines[i] = line / np.where((left := _lengths(line)) > _PARALLEL * whole, left, np.nan)
    return lines


def likeliest_lines(
    calm: Walks, aimed: slice, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """And the positions along them. `calm` has no noise."""
    origin = np.zeros((calm.states, calm.size))
    first = calm.lines = _gradient_lines(calm, aimed, origin)
    y = np.nan_to_num(_roots(calm, aimed, targets, origin))
    lines = _gradient_lines(calm, aimed, y)
    lines = np.where(np.isfinite(lines.sum(axis=(0, 1))), lines, first)
    return lines, np.einsum("akp,kp->ap", lines, np.einsum("akp,ap->kp", first, y))


def lay_along(walks: Walks, lines: np.ndarray, normals: np.ndarray) -> None:
    """Give them these normals, less their parts along the lines, and then the mirror images."""
    by_line = normals.reshape(len(normals), -1, lines.shape[-1])
    for line in lines:
        by_line -= line[:, None] * np.einsum("kp,ksp->sp", line, by_line)
    across = by_line.reshape(normals.shape)
    walks.lines, walks.normals = lines, np.hstack([across, -across])


def densities(walks: Walks, targets: np.ndarray, start: np.ndarray, has_gradient: bool) -> Samples:
    y = _roots(walks, slice(None), targets, start)
    ends = walks.ends(y)
    inverse, determinants = _inverted(ends.slopes)
    ceilings = ends.log_weights - np.log(determinants) - walks.states * _LOG_ROOT
    scores = np.zeros((0, walks.size))
    if has_gradient:
        # First with y held, and then for the move of y that keeps the end on its target.
        seeds = walks.cleared_seeds()
        seeds.slopes[:], seeds.log_weights[:] = -inverse.swapaxes(0, 1), 1.0
        held = walks.slopes(y)
        walks.cleared_seeds().states[:] = np.einsum("iap,ap->ip", inverse, y - held.in_positions)
        scores = held.in_parameters + walks.slopes(y).in_parameters
    return Samples(ceilings - (y**2).sum(axis=0) / 2, scores, ceilings)


def tails(walks: Walks, target: np.ndarray, start: np.ndarray, state: int, side: int) -> Samples:
    """The chance that the state ends above its target, or with a `side` of −1 below.

    The weight of a path's jumps is taken at the mean of y in that tail.
    """
    y = _roots(walks, slice(state, state + 1), target, start)
    logs = special.log_ndtr(-side * y[state])
    y[state] = side * np.exp(-(y[state] ** 2) / 2 - _LOG_ROOT - logs)
    weights = walks.ends(y).log_weights.copy()
    return Samples(logs + weights, np.zeros((0, walks.size)), weights)
