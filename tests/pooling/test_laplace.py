"""Each series' conditional mode."""

import fitcap
from fitcap.pooling import joint
from fitcap.pooling.laplace import settle


def test_a_mode_stays_where_it_is_when_it_is_settled_again(samples):
    # These wells leave the noise's correlation nearly free, so the determinant's term decides it.
    plate = fitcap.read_all(samples / "bactgrowth.csv", by=["strain", "replicate", "conc"])
    wells = dict([*plate.items()][::4])
    found = fitcap.fit_together(
        wells, "logistic", noise="ar1", free=["baseline"], random=["r", "K"]
    )
    whole = found._joint
    common, root = len(whole.parameters.common), whole.parameters.root(whole.whole)
    levels = whole.parameters.centres(whole.whole)
    for member, mode, level in zip(whole.members, whole.modes, levels, strict=True):
        again = settle(member, level, root, mode.u, mode.z[common:], joint.ROUGH / len(wells))
        assert abs(again.z - mode.z).max() < 0.01
