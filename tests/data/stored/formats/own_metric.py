"""A distance metric of your own, in model, vectors, RTL and link alike:

    goldcell run demapper modulation=16qam metric=examples/own_metric.py --out build/own

goldcell reads this file as a formula, and does not run it.
"""


def metric(*distances):
    """The largest distance plus 3/8 of the others. The candidate with the least result wins."""
    return (5 * max(distances) + 3 * sum(distances)) >> 3
