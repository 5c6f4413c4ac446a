"""The principal curvatures of a limit state surface."""

import numpy as np

from .arrays import Array, norm
from .problem import Problem


def principal_curvatures(problem: Problem, u: Array, normal: Array | None = None) -> tuple[Array, Array]:
    """Curvatures (point, n - 1) in rising order, and their directions (point, variable, n - 1).

    A curvature is positive where the failure domain is convex, so that it holds less probability than FORM's
    half-space. The curvatures are NaN at a point without finite second derivatives. The directions lie
    across `normal`, or else across the gradient.
    """
    size = problem.dimension
    with np.errstate(all="ignore"):
        gradient = problem.gradient(u)[1]
        largest = np.abs(gradient).max(axis=0)
        length = largest * norm(gradient / largest)
        normal = (gradient / length if normal is None else normal).T
        hessian = np.moveaxis(problem.hessian(u) / length, -1, 0)
    broken = ~(np.isfinite(hessian).all(axis=(1, 2)) & np.isfinite(normal).all(axis=1))
    hessian[broken], normal = 0.0, np.nan_to_num(normal)
    # The reflection that takes the normal to the first axis takes the other axes to a basis of the tangent plane.
    mirror = normal.copy()
    mirror[:, 0] += np.where(normal[:, 0] < 0, -1.0, 1.0)
    mirror /= np.linalg.norm(mirror, axis=1, keepdims=True)
    tangents = (np.eye(size) - 2 * mirror[:, :, None] * mirror[:, None])[:, :, 1:]
    curvatures, directions = np.linalg.eigh(tangents.swapaxes(1, 2) @ hessian @ tangents)
    curvatures[broken] = np.nan
    return curvatures, tangents @ directions
