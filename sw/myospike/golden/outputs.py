"""Decisions in the user's terms: what ``run`` and ``Decoder`` give."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from myospike.base.arrays import Bools, Floats, Ints
from myospike.golden.readout import rejection
from myospike.model import Classes, Model
from myospike.model import arithmetic as ar
from myospike.model.decisions import Activity, Decisions

READY, BAD_ELECTRODE, UNFAMILIAR = "READY", "BAD_ELECTRODE", "UNFAMILIAR"
DETAILS = "confidence", "speed", "awake", "status"


class _Fields(NamedTuple):
    samples: Ints  # for each decision, the index of the last sample used
    outputs: Any  # labels as text, or decisions x values in the user's units
    spikes: Bools | Ints | None  # of the last layer, steps x neurons, if they were asked for


class Output(_Fields):
    """A model's decisions on one recording. The details stand beside the tuple's three fields.

    A stream makes an output for each decision, so a detail is worked out only when it is read.
    """

    _model: Model
    _decisions = Decisions(*np.zeros((4, 0), np.int64))
    _scores: Ints | None = None
    layers: tuple[Activity, ...] | None = None  # the encoder, then each layer, if asked for
    distances: Floats | None = None  # of the last decisions, with the layers of a steady model
    classes: tuple[str, ...] | None = None  # of a classifier, rest first
    motors: Floats | None = None  # decisions x motors, from 0 to 1, if a hand was given

    @cached_property
    def confidence(self) -> Floats | None:
        """Of each label, from 0 to 1. A steady model gives 0 for a label that is held at rest."""
        if (made := self._decisions).margins is None:
            return None
        found = rejection.confidence(self._model, made.margins)
        return found * (made.holds == 0) if self._model.steady else found

    @cached_property
    def speed(self) -> Floats | None:
        """From 0 to 1."""
        return None if self._decisions.speeds is None else self._decisions.speeds / ar.SPEED_MAX

    @cached_property
    def awake(self) -> Bools | None:
        """Of a model with a wake sequence."""
        return self._decisions.awake if self.status is not None and self._model.wake else None

    @cached_property
    def status(self) -> Any:
        """READY, BAD_ELECTRODE or UNFAMILIAR, unless the input is spikes."""
        if (made := self._decisions).holds is None:
            return None
        return _names((READY, BAD_ELECTRODE, UNFAMILIAR))[
            (made.bad_channels > 0) + 2 * made.unfamiliar
        ]

    @cached_property
    def probabilities(self) -> Floats | None:
        """Decisions x classes, before the vote and any hold."""
        if self._scores is None or not self.classes:
            return None
        return _probabilities(self._model, self._scores)


_names = lru_cache(np.array)


def of(
    model: Model,
    decisions: Decisions,
    samples: Ints,
    spikes: Any = None,
    scores: Ints | None = None,
) -> Output:
    """``samples`` counts the user's rows."""
    if isinstance(readout := model.readout, Classes):
        found = Output(samples, _names(readout.names)[decisions.labels], spikes)
        found.classes = readout.names
    else:
        found = Output(samples, readout.convert(decisions.scores), spikes)
    found._model, found._decisions, found._scores = model, decisions, scores
    return found


def _probabilities(model: Model, scores: Ints) -> Floats:
    """Shares of the spikes, if those are counted. Or else odds that double as a confidence's do."""
    if model.counts_spikes:
        odds = scores + (~scores.any(axis=1, keepdims=True))
    else:
        odds = np.exp2((scores - scores.max(axis=1, keepdims=True)) / rejection.doubling(model))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def joined(parts: Sequence[Output], starts: Sequence[int]) -> Output:
    """One output, from those of pieces that start at these rows."""

    def whole(name: str) -> Any:
        own = [getattr(part, name) for part in parts]
        return None if own[0] is None else np.concatenate(own)

    samples = [part.samples + start for part, start in zip(parts, starts, strict=True)]
    found = Output(np.concatenate(samples), whole("outputs"), whole("spikes"))
    found.classes = parts[0].classes
    for name in (*DETAILS, "probabilities", "motors"):
        setattr(found, name, whole(name))
    return found


def details(found: Output) -> dict[str, list[Any]]:
    """The columns that ``run --detail`` adds."""
    own = {name: x for name in DETAILS if (x := getattr(found, name)) is not None}
    return {name: (x.astype(int) if name == "awake" else x).tolist() for name, x in own.items()}


def rows(model: Model, decisions: Decisions, samples: Ints) -> Iterator[dict[str, Any]]:
    """Each decision, with the keys of ``run --detail``, and always a status."""
    found = of(model, decisions, samples)
    names = ("label",) if found.classes else model.readout.names
    values = found.outputs.reshape(len(samples), -1).T.tolist()
    columns = {
        "sample": samples.tolist(),
        **dict(zip(names, values, strict=True)),
        **details(found),
    }
    columns.setdefault("status", [READY] * len(samples))
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
