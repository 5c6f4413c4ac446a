"""Mixtures of normal densities in standard normal space, for importance sampling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array, dot
from .normals import fill_normal

MANY = 30
"""In more dimensions than this, the noise of a fitted centre outweighs what it learns."""


@dataclass(frozen=True, eq=False)
class Component:
    """A normal density with standard deviation `scales` along the orthonormal `axes`, and `spread` across them."""

    centre: Array
    spread: float = 1.0
    axes: Array | None = None
    scales: Array | None = None

    def shape(self, u: Array) -> None:
        """Turn standard normal columns into draws from this density, in place."""
        if self.axes is not None and self.scales is not None:
            u += self.axes @ ((self.scales / self.spread - 1)[:, None] * (self.axes.T @ u))
        if self.spread != 1:
            u *= self.spread
        u += self.centre[:, None]

    def log_density(self, u: Array, squares: Array) -> Array:
        """Up to the constant that it shares with the standard normal density. `squares` is |u|^2."""
        distance = (squares - 2 * (self.centre @ u) + self.centre @ self.centre) / self.spread**2
        log_volume = self.centre.size * np.log(self.spread)
        if self.axes is not None and self.scales is not None:
            along = self.axes.T @ u - (self.axes.T @ self.centre)[:, None]
            distance += (self.scales**-2 - self.spread**-2) @ (along * along)
            log_volume += np.log(self.scales / self.spread).sum()
        return -0.5 * distance - log_volume


@dataclass(frozen=True, eq=False)
class Mixture:
    components: tuple[Component, ...]
    shares: Array

    @staticmethod
    def of(*parts: "tuple[float, Mixture | Component]") -> "Mixture":
        """Blend densities in the given proportions."""
        mixtures = [
            (share, Mixture((part,), np.ones(1)) if isinstance(part, Component) else part) for share, part in parts
        ]
        shares = np.concatenate([share * part.shares for share, part in mixtures])
        return Mixture(tuple(each for _, part in mixtures for each in part.components), shares / shares.sum())

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        u = fill_normal(generator, np.empty((self.components[0].centre.size, count)))
        ends = np.cumsum(generator.multinomial(count, self.shares))
        for component, start, end in zip(self.components, (0, *ends), ends, strict=False):
            if end > start:
                component.shape(u[:, start:end])
        return u

    def log_ratios(self, u: Array) -> Array:
        """ln(share * density / standard normal density), with a row for each component."""
        squares = dot(u, u)
        rows = np.array([component.log_density(u, squares) for component in self.components])
        rows += np.log(self.shares)[:, None] + squares / 2
        return rows

    def log_weights(self, u: Array) -> Array:
        """ln(standard normal density / this density)."""
        rows = self.log_ratios(u)
        top = rows.max(axis=0)
        rows -= top
        return -top - np.log(np.exp(np.maximum(rows, -50, out=rows), out=rows).sum(axis=0))


def clusters(u: Array, weights: Array, most: int) -> Mixture:
    """Unit normals at up to `most` well separated points, each with the weight of the points nearest to it."""
    chosen = [int(weights.argmax())]
    distances = [_squared_distance(u, chosen[0])]
    # Two draws from one mode already lie about sqrt(2 n) apart.
    apart = 1.0 + 2.0 * max(len(u) - 2, 0) + 8.0 * np.sqrt(max(len(u) - 2, 0)) + 8.0 * np.sqrt(max(len(u) - MANY, 0))
    while len(chosen) < most:
        nearest = np.min(distances, axis=0)
        score = weights * nearest * (nearest > apart)
        if not score.any():
            break
        chosen.append(int(score.argmax()))
        distances.append(_squared_distance(u, chosen[-1]))
    owner = np.argmin(distances, axis=0)
    members = [weights * (owner == index) for index in range(len(chosen))]
    return Mixture.of(*((float(w.sum()), Component(u @ w / w.sum())) for w in members))


def _squared_distance(u: Array, column: int) -> Array:
    offset = u - u[:, column, None]
    return dot(offset, offset)


def refit(start: Mixture, u: Array, weights: Array, known: Array, rounds: int = 3) -> Mixture:
    """Move a mixture towards weighted points by expectation-maximisation: the cross-entropy update.

    The columns of `known` span the directions that are already known to matter.
    """
    mixture = start
    for _ in range(rounds if len(start.components) > 1 else 1):
        rows = mixture.log_ratios(u)
        owned = np.exp(rows - rows.max(axis=0))
        owned *= weights / weights.sum() / owned.sum(axis=0)
        kept: Sequence[Array] = [row for row in owned if row.sum() > 1e-4]
        # A root of the share gives small modes more samples than their probability alone would.
        mixture = Mixture.of(*((float(row.sum()) ** 0.8, _fit(u, row / row.sum(), known)) for row in kept))
    return mixture


def _fit(u: Array, weights: Array, known: Array) -> Component:
    """The weighted mean and covariance, with every direction that sampling noise could explain left round."""
    size, effective = len(u), 1 / float(weights @ weights)
    centre = u @ weights
    if size > MANY:  # James and Stein's shrinkage of the part across the known directions
        across = centre - known @ np.linalg.lstsq(known, centre, rcond=1e-6)[0]
        centre -= across * min(1.0, size / effective / max(float(across @ across), 1e-300))
    if effective < 10 + size:
        return Component(centre)
    offset = u - centre[:, None]
    variances, axes = np.linalg.eigh((offset * weights) @ offset.T)
    bulk = float(np.median(variances)) if size > 8 else 1.0
    noise = 1.3 * np.sqrt(size / effective)  # the edges of the Marchenko-Pastur law, with a margin
    distinct = (variances < bulk * (1 - min(noise, 1)) ** 2) | (variances > bulk * (1 + noise) ** 2)
    if size > 8 and not distinct.all():
        bulk = float(variances[~distinct].mean())
    scales = 1.25 * np.sqrt(np.maximum(variances[distinct], 0.01))
    return Component(centre, float(np.sqrt(max(bulk, 0.1))), axes[:, distinct], scales)
