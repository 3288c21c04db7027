"""Many curves or surfaces in shared arrays, evaluated at scattered parameters in one call.

A CAD model has thousands of small faces, so one Python call for each would cost more than the
arithmetic. A pool therefore stores the Bézier pieces of all its splines in one array per degree.
Control points are homogeneous, (wx, wy, wz, w).
"""

from renderer.kernel.pools.curves import CurvePool
from renderer.kernel.pools.pieces import PiecePool
from renderer.kernel.pools.surfaces import SurfacePool

__all__ = ["CurvePool", "PiecePool", "SurfacePool"]
