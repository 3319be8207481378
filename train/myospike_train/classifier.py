"""A scikit-learn estimator, for data that come as trials or windows."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from myospike.api import calibrate, run
from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.model.names import class_key, is_rest, numbered
from myospike.model.recipe import Recipe, load_recipe
from myospike.recordings.checks import drift
from myospike.recordings.checks.envelopes import is_rectified
from myospike.recordings.recording import Recording
from myospike_train.training import train

_SHORTEST_S = 0.75  # for the comb to fill and the leaky sums to settle


class Classifier(ClassifierMixin, BaseEstimator):
    """Trains a recipe, or calibrates "ready", on trials x channels x samples.

    ``rest`` is the label of rest. Without it, that is a label with a usual name of rest, or none.
    Each trial is decided alone, from a fresh state. ``model_`` is the fitted model.
    """

    def __init__(
        self,
        recipe: Recipe | str | Path,
        *,
        rate_hz: float,
        rest: Any = None,
        seed: int = 0,
        epochs: int | None = None,
    ) -> None:
        self.recipe, self.rate_hz, self.rest = recipe, rate_hz, rest
        self.seed, self.epochs = seed, epochs

    def fit(self, X: Any, y: Any) -> Self:
        """Learns from every trial."""
        X, y = validate_data(self, _three_d(X), y, allow_nd=True, dtype=np.float32)
        check_classification_targets(y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        names = [*map(str, self.classes_)]
        joined = self._recording(np.hstack(X), labels=labels.repeat(X.shape[2]), classes=(*names,))
        kept = is_rectified(joined) or drift.level_tells([joined])
        self._drifts = not kept and drift.drifts([joined.signal], joined.rate)
        trials = self._prepared(X)
        if len({*map(class_key, names)}) < max(len(names), 2):
            raise MyospikeError(f"Two or more labels must differ, by more than case: {names}.")
        if self.rest is not None and self.rest not in self.classes_.tolist():
            raise MyospikeError(f"rest={self.rest!r} is none of {self.classes_.tolist()}.")
        rests = map(is_rest, names) if self.rest is None else self.classes_ == self.rest
        rest = [*rests, True].index(True)
        if rest == len(names):  # every model has rest: each channel's quietest trials stand in
            quietest = trials.std(axis=2, keepdims=True).argsort(axis=0)[: len(X) // len(names)]
            trials = np.concatenate([trials, np.take_along_axis(trials, quietest, axis=0)])
            labels, names = np.append(labels, [rest] * len(quietest)), [*names, "rest"]
        # In their own order, one gesture's windows would last long enough to pass for a fault.
        order = np.random.default_rng(self.seed).permutation(len(trials))
        numbers = np.repeat(order, trials.shape[2])
        recording = self._recording(
            np.concatenate(trials[order], axis=1),
            labels=labels[numbers],
            classes=tuple(names),
            rest=names[rest],
            repetitions=numbers,
        )
        if self.recipe == "ready":
            model = calibrate("ready", [recording], force=True).model
        else:
            recipe = self.recipe if isinstance(self.recipe, Recipe) else load_recipe(self.recipe)
            if recipe.readout.kind != "classes":
                raise MyospikeError("A Classifier needs a recipe of classes, such as gestures.")
            model = train(recipe, [recording], seed=self.seed, epochs=self.epochs, split="all")
        assert model
        self.model_ = model
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Each class's mean probability over the last two thirds of a trial's decisions."""
        check_is_fitted(self, "model_")
        X = validate_data(self, _three_d(X), allow_nd=True, dtype=np.float32, reset=False)
        rows = []
        for trial in self._prepared(X):
            # One trial is too little to judge a signal's level or its electrodes by.
            found = run(self.model_, self._recording(trial), notify=lambda _: None)
            assert found.classes
            assert found.probabilities is not None
            own = found.probabilities[:, [found.classes.index(str(x)) for x in self.classes_]]
            own = own[len(own) // 3 :] + np.finfo(float).tiny
            rows.append((own / own.sum(axis=1, keepdims=True)).mean(axis=0))
        return np.array(rows)

    def predict(self, X: Any) -> Any:
        """Each trial's most probable label."""
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def _recording(self, trial: Floats, **truth: Any) -> Recording:
        channels = numbered("emg", len(trial))
        return Recording("the trials", trial.T.copy(), channels, self.rate_hz, **truth)

    def _prepared(self, trials: Floats) -> Floats:
        """Takes off each trial's own baseline if those drift, and repeats a short window."""
        if self._drifts:
            trials = trials - trials.mean(axis=2, keepdims=True)
        length, wanted = trials.shape[2], round(_SHORTEST_S * self.rate_hz)
        # Each copy starts elsewhere, or the comb could cancel one with the next.
        shifts = np.random.default_rng(0).integers(length, size=(wanted - 1) // length)
        copies = [np.roll(trials, shift, axis=2) for shift in (0, *shifts)]
        return np.concatenate(copies, axis=2)[..., : max(length, wanted)]


def _three_d(X: Any) -> Any:
    if np.ndim(X) != 3 or not np.size(X):
        raise MyospikeError(f"X must be trials x channels x samples, not of shape {np.shape(X)}.")
    return X
