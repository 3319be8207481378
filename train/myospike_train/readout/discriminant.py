"""Blending a trained readout with a linear discriminant of the same features."""

import numpy as np

from myospike.arrays import Floats, Ints

_SHRINKAGE = 0.03


def blended(table: Floats, features: Ints, labels: Ints, share: float) -> Floats:
    """Gives outputs x features, of which the last is constant. ``table`` is centred over outputs.

    Gradients heed only the examples near a border, and a discriminant the spread of them all, so
    the two err differently. Both are brought to the same spread of scores first.
    """
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    if len(table) < 2 or np.bincount(labels, minlength=len(table)).min() < 2:
        return table
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=_SHRINKAGE)
    lda.fit(features[:, :-1].astype(float), labels)
    other = np.column_stack([lda.coef_, lda.intercept_])
    if len(table) == 2:  # it gives the second class's row less the first's
        other = np.vstack([0 * other, other])
    other[:, -1] = (other[:, -1] - np.log(lda.priors_)) / features[0, -1]
    other -= other.mean(axis=0)
    spread = np.std(features @ other.T)
    if not spread:
        return table
    return np.asarray((1 - share) * table + share * other * np.std(features @ table.T) / spread)
