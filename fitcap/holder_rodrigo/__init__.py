"""Starting values by integration, after Holder and Rodrigo.

Write a model as y' = c1 x1(t) + c2 x2(t) + ..., where y = ln N and the terms x follow from the
data. Multiplying by a weight w(t) = exp(-st) and integrating by parts gives

    [w y] - integral of w' y = c1 (integral of w x1) + c2 (integral of w x2) + ...

so the data are integrated and never differentiated. Each s gives one linear equation in the
coefficients. Parameters that enter the terms nonlinearly are scanned on a quasi-random grid, and
the linear system is solved at every grid point at once.
"""

from fitcap.holder_rodrigo.estimator import Scan, estimate
from fitcap.holder_rodrigo.sample import Equation, Sample

__all__ = ["Equation", "Sample", "Scan", "estimate"]
