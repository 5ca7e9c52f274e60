"""The shortest prephaser or rewinder, as a convex problem."""

import clarabel
import numpy as np
from scipy import sparse


def is_feasible(count, area, start, end, hardware):
    """Whether any `count` samples do it, by a cone solver, in units of one raster's slew."""
    unit = hardware.axis_slew * hardware.raster
    top = hardware.axis_gradient / unit
    steps = sparse.eye(count + 1, count) - sparse.eye(count + 1, count, -1)
    known, room = np.zeros((2 * count + 1, 3)), np.ones((2 * count + 1, 3))
    room[count + 1 :] = top
    for row, sign, neighbour in ((0, -1, start), (count, 1, end)):
        if neighbour is None:
            room[row] = 0.5
        else:
            known[row] = sign * neighbour / unit
    vectors = sparse.kron(sparse.vstack([steps, sparse.eye(count)]), sparse.eye(3))
    if hardware.per_axis:
        rows = sparse.vstack([vectors, -vectors])
        bounds = np.r_[(room - known).ravel(), (room + known).ravel()]
        cones = [clarabel.NonnegativeConeT(len(bounds))]
    else:
        rows = -sparse.kron(sparse.eye(len(known)), sparse.eye(4, 3, -1)) @ vectors
        bounds = np.c_[room[:, 0], known].ravel()
        cones = [clarabel.SecondOrderConeT(4)] * len(known)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((3 * count, 3 * count)),
        np.zeros(3 * count),
        sparse.vstack([sparse.kron(np.ones((1, count)), sparse.eye(3)), rows]).tocsc(),
        np.r_[area / (hardware.gamma * hardware.raster * unit), bounds],
        [clarabel.ZeroConeT(3), *cones],
        settings,
    )
    return "Solved" in str(solver.solve().status)
