"""Blending a readout with a discriminant, on synthetic features."""

import numpy as np
import pytest

from myospike_train.readout.discriminant import blended


def task(classes, counts):
    """Classes that differ in one quiet feature, beside a loud one that misleads the table."""
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(classes), counts)
    loud = rng.normal(0, 100, len(labels))
    features = np.column_stack(
        [80 * labels + loud + rng.normal(0, 10, len(labels)), loud, 0 * loud + 256]
    )
    means = 80 * np.arange(classes)
    table = np.column_stack([means, 0 * means, -(means**2) / 512])
    return table - table.mean(axis=0), features.astype(int), labels


@pytest.mark.parametrize("counts", [(300, 300), (900, 100), (300, 300, 300)])
def test_the_discriminant_takes_out_noise_that_features_share_and_favours_no_class(counts):
    table, features, labels = task(len(counts), counts)
    before, after = (
        (features @ x.T).argmax(axis=1) == labels
        for x in (table, blended(table, features, labels, 1))
    )
    assert before.mean() < 0.75
    assert min(after[labels == label].mean() for label in set(labels)) > 0.97


def test_a_blend_lies_between_the_two_and_keeps_the_size_of_the_scores():
    table, features, labels = task(3, 100)
    whole, quarter = (blended(table, features, labels, share) for share in (1, 0.25))
    assert np.std(features @ whole.T) == pytest.approx(np.std(features @ table.T))
    assert quarter == pytest.approx(0.75 * table + 0.25 * whole)


def test_a_class_without_examples_leaves_the_table_alone():
    table, features, labels = task(3, (50, 50, 0))
    assert blended(table, features, labels, 0.5) is table
