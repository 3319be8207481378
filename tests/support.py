"""Helpers that several test files share. Every signal made here is synthetic."""

import contextlib
import io
import json
import re
import shlex
import sys
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
from msgspec import structs

from myospike.model import Classes, Input, Layer, Model, Spikes
from myospike.model.names import numbered
from myospike.model.recipe import CochleaRecipe
from myospike.recordings.recording import Recording, Scoring
from myospike.recordings.synthetic import synthetic
from myospike_cli.main import main

# Filter banks, each with its rate.
BANKS = [
    (CochleaRecipe(bands=4, order=4), 2000),
    (CochleaRecipe(bands=4, order=3, edges=(0.1, 0.25, 0.5)), 1000),
    (CochleaRecipe(bands=3, order=1), 250),
    (CochleaRecipe(bands=2, order=2, edges=(0.5,)), 200),
    (CochleaRecipe(bands=2, order=2, edges=(0.1,), highpass_hz=20, mains_hz=50), 2048),
    (CochleaRecipe(bands=1, order=2, highpass_hz=10), 2048),
]

QUICK = ["training.batches=40", "network.hidden=[48]"]
RECORDING = replace(synthetic(channels=8), scoring=Scoring())


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def cli(*arguments):
    """Runs the command line in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["myospike", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as exit_:
            status = exit_.code
    return Result(status, out.getvalue(), err.getvalue())


def refusal(*arguments):
    """The one message with which a command fails."""
    result = cli(*arguments)
    assert (result.status, result.out) == (2, ""), result
    assert result.err.count("myospike: ") == 1
    assert "Traceback" not in result.err
    return result.err.splitlines()[-1]


def cure(message):
    """The first options that a message says to add, as a user would type them."""
    value = r"""(?:'[^']*'|[^\s']*[^\s'.,;])"""
    return shlex.split(re.search(rf"(?:[Aa]dd|as in|it:) ((?:--\w+ {value} ?)+)", message)[1])


def layer(weights, *, decay=0, delay=0, bias=0, threshold=0):
    weights = np.array(weights)
    each = (np.broadcast_to(x, weights.shape[1]).copy() for x in (bias, decay, delay))
    return Layer(weights, *each, threshold)


def spiking(*layers, score="spikes", hop=1):
    """A model of these layers, whose recording is spikes."""
    return Model(
        Input.unscaled(200.0, numbered("input", layers[0].inputs)),
        Spikes(),
        layers,
        Classes(numbered("class", layers[-1].neurons), score, 1),
        hop,
    )


def everyday(seconds, seed=0):
    """Unlabelled activity for RECORDING: a new pattern of levels each half second."""
    rng = np.random.default_rng(seed)
    levels = 30 * rng.random((2 * seconds, 8)) ** 2 * rng.choice([0, 0.5, 1], (2 * seconds, 1))
    signal = rng.normal(size=(200 * seconds, 8)) * (2 + np.repeat(levels, 100, axis=0))
    return Recording("day", signal.astype(np.float32), RECORDING.channels, 200.0)


def write_csv(path, recording, *, values=False, names=None):
    """A recording as a clean table, with a time column."""
    columns = [np.arange(len(recording)) / recording.rate, *recording.signal.T]
    headings = ["time", *recording.channels]
    if values:
        columns, headings = [*columns, *recording.targets.T], [*headings, *recording.target_names]
    rows = [[f"{x:.7g}" for x in row] for row in np.transpose(columns)]
    if not values:
        spelled = np.array(names or recording.classes)[recording.labels]
        rows, headings = [[*r, s] for r, s in zip(rows, spelled, strict=True)], [*headings, "label"]
    path.write_text("\n".join(",".join(row) for row in [headings, *rows]) + "\n")
    return path


def write_table(path, columns, *, header=True, above=""):
    """Columns by their headings, as CSV."""
    rows = [",".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    path.write_text(above + "\n".join([",".join(columns)] * header + rows) + "\n")
    return path


def noise(seed, rows=1000, level=20):
    return np.random.default_rng(seed).normal(0, level, rows).round(2)


def check(*arguments):
    """What `myospike check` finds."""
    return cli("check", *arguments, "--json").json


def knowing(*channels):
    """A model of these channels, for reading."""
    model = spiking(layer(np.zeros((len(channels), 1), int)))
    return structs.replace(model, input=Input.unscaled(200.0, channels))


def slayer_spikes(engine, inputs):
    """Each layer's delayed spikes for one window, from a fast engine whose span is 1."""
    from myospike_train.network import fused

    fused.freeze(net := engine.compiled)
    depth, widest = net.values.shape[1:3]
    spikes = np.pad(inputs, ((0, 0), (0, -inputs.shape[1] % fused.TILE)))
    spans = np.empty((2, depth + 1, len(inputs) * widest), np.float32)
    fused.forward(net, np.ascontiguousarray(spikes), np.ones((depth, widest), bool), 1.0, spans, 0)
    found = zip(spans[0, 1:], net.sizes[1:], strict=True)
    return [fused.part(net, counts, size, 0, 1)[0, :, :size] > 0 for counts, size in found]
