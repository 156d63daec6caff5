"""A linear support vector machine with squared hinge loss, by Newton's method (Keerthi and DeCoste 2005).

Tests hold it to scikit-learn's LinearSVC, which solves the same problem but cannot start from the last solution.
"""

import numpy as np

from mspire_py.model.arrays import Floats

_MOST_STEPS = 30
_TOLERANCE = 1e-4


def fit(features: Floats, labels: Floats, costs: Floats, start: Floats) -> Floats:
    """The w that minimises |w|^2 / 2 + sum of cost * max(0, 1 - label * w.x)^2. Labels are 1 and -1."""

    def objective(weights: Floats, output: Floats) -> float:
        return float(weights @ weights / 2 + costs @ np.maximum(0, 1 - labels * output) ** 2)

    weights, output = start, features @ start
    value = objective(weights, output)
    for _ in range(_MOST_STEPS):
        active = labels * output < 1
        root = np.sqrt(2 * costs[active])
        scaled = features[active] * root[:, None]
        goal = np.linalg.solve(np.eye(len(weights)) + scaled.T @ scaled, scaled.T @ (root * labels[active]))
        change, step = features @ goal - output, 1.0
        while (lower := objective(weights + step * (goal - weights), output + step * change)) > value and step > 1e-4:
            step /= 2
        weights, output = weights + step * (goal - weights), output + step * change
        if value - lower <= _TOLERANCE * value:
            break
        value = lower
    return weights
