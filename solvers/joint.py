"""The joint distribution of the variables: the Nataf model (Liu and Der Kiureghian 1986)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from .arrays import Array, Real
from .distributions import Distribution
from .distributions.derived import hermite_rule
from .errors import ParameterError, require
from .normals import fill_normal
from .roots import find_roots

SMALLEST_EIGENVALUE = 1e-10


@dataclass(frozen=True, eq=False)
class Joint:
    """Marginal laws tied by a Gaussian copula: z = root u, and x_i = F_i^-1(Phi(z_i)).

    `root` is the symmetric square root of the copula's correlation matrix, so that, unlike a Cholesky factor,
    it favours no order of the variables. It is None for independent variables, and has a leading axis in a batch.
    """

    laws: tuple[Distribution, ...]
    root: Array | None = None

    @property
    def dimension(self) -> int:
        return len(self.laws)

    def take(self, cases: Array | int) -> "Joint":
        root = self.root[cases] if self.root is not None and self.root.ndim == 3 else self.root
        return Joint(tuple(law.take(cases) for law in self.laws), root)

    def correlate(self, u: Array) -> Array:
        """Multiply by `root`. As it is symmetric, this also turns a gradient in z into a gradient in u."""
        if self.root is None:
            return u
        if self.root.ndim == 3:
            return np.einsum("bij,j...b->i...b", self.root, u)
        return np.tensordot(self.root, u, axes=1)

    def decorrelate(self, z: Array) -> Array:
        """The inverse of `correlate`."""
        return z if self.root is None else Joint(self.laws, np.linalg.inv(self.root)).correlate(z)

    def marginals(self, z: Array) -> Array:
        x = np.empty(z.shape)
        for row, law in enumerate(self.laws):
            x[row] = law.from_normal(z[row])
        return x

    def physical(self, u: Array) -> Array:
        """The values of the variables at points of standard normal space."""
        with np.errstate(all="ignore"):
            return self.marginals(self.correlate(u))

    def standard(self, x: Array) -> Array:
        """The inverse of `physical`."""
        with np.errstate(all="ignore"):
            return self.decorrelate(np.array([law.to_normal(row) for law, row in zip(self.laws, x, strict=True)]))

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        """Fill `out` with points, one in each column."""
        if self.root is None:
            for law, row in zip(self.laws, out, strict=True):
                law.sample(generator, row)
        else:
            out[:] = self.physical(fill_normal(generator, out))


@cache
def _hermite_basis() -> tuple[Array, Array]:
    """Gauss-Hermite nodes, and the matrix that turns values there into orthonormal Hermite coefficients."""
    nodes, weights = hermite_rule(128)
    rows = [np.ones_like(nodes), nodes]
    for k in range(1, 100):
        rows.append((nodes * rows[k] - np.sqrt(k) * rows[k - 1]) / np.sqrt(k + 1))
    return nodes, np.array(rows[1:]) * weights


def _hermite_coefficients(law: Distribution) -> Array:
    nodes, basis = _hermite_basis()
    return basis @ ((law.from_normal(nodes[:, None]) - law.mean) / law.sd)


def copula_correlation(first: Distribution, second: Distribution, pearson: Real) -> Real:
    """The correlation of the underlying normals that gives two variables this Pearson correlation.

    By Mehler's formula the Pearson correlation is a power series in it, whose coefficients are the products of
    the two variables' Hermite coefficients.
    """
    require(np.abs(pearson) < 1, "", "a correlation lies strictly between -1 and 1", "for full dependence, use a let")
    with np.errstate(all="ignore"):
        require(np.isfinite(first.sd * second.sd), "", "a variable with an infinite sd has no Pearson correlation")
        series = _hermite_coefficients(first) * _hermite_coefficients(second)
    batched = series.shape[1] > 1 or np.ndim(pearson) > 0
    wanted = np.broadcast_to(pearson, np.broadcast_shapes(np.shape(pearson), series.shape[1:]))
    series = np.broadcast_to(series, (len(series), wanted.size))

    def gap(rho: Array, cases: Array) -> Array:
        return rho * polynomial.polyval(rho, series[:, cases], tensor=False) - wanted[cases]

    every, one = np.arange(wanted.size), np.ones(wanted.size)
    below, above = gap(-one, every), gap(one, every)
    beyond = (below >= 0) | (above <= 0)
    if beyond.any():
        case = int(np.argmax(beyond))
        lowest, highest = below[case] + wanted[case], above[case] + wanted[case]
        raise ParameterError(
            "",
            f"these two distributions cannot have a correlation of {wanted[case]:.4g}: "
            f"the limit is {lowest if wanted[case] < 0 else highest:.3g}",
            f"choose a value between {lowest:.3g} and {highest:.3g}, or change the distributions",
            (wanted == wanted[case]) & beyond & np.isclose(below, below[case]) if batched else None,
        )
    rho = find_roots(gap, -one, one, below, above)
    return rho if batched else float(rho[0])


def correlation_matrix(size: int, pairs: Mapping[tuple[int, int], Real]) -> Array:
    """The symmetric matrix with these entries; with a leading axis if any entry is batched."""
    batch = np.broadcast_shapes(*(np.shape(value) for value in pairs.values()))
    matrix = np.broadcast_to(np.eye(size), (*batch, size, size)).copy()
    for (i, j), value in pairs.items():
        matrix[..., i, j] = matrix[..., j, i] = value
    return matrix


def matrix_root(matrix: Array, names: Sequence[str]) -> Array:
    """The symmetric square root. If there is none, the error names a smallest set of conflicting variables."""
    values, vectors = np.linalg.eigh(matrix)
    bad = values[..., 0] < SMALLEST_EIGENVALUE
    if np.any(bad):
        worst = matrix if matrix.ndim == 2 else matrix[np.argmax(bad)]
        members = list(range(len(names)))
        for candidate in range(len(names)):
            rest = [member for member in members if member != candidate]
            if np.linalg.eigvalsh(worst[np.ix_(rest, rest)])[0] < SMALLEST_EIGENVALUE:
                members = rest
        raise ParameterError(
            names[members[-1]],
            f"the correlations between {', '.join(names[member] for member in members)} contradict each other "
            "(their matrix is not positive definite)",
            "weaken them, or state the missing ones: a pair with no correlate line is uncorrelated",
            bad if matrix.ndim == 3 else None,
        )
    return (vectors * np.sqrt(values)[..., None, :]) @ np.swapaxes(vectors, -1, -2)
