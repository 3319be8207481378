"""Making a model of a network that was trained elsewhere."""

from pathlib import Path

import h5py
from msgspec.structs import replace

from myospike import arithmetic as ar
from myospike import files
from myospike.chip import limits
from myospike.errors import MyospikeError
from myospike.model import Classes, Input, Model, Spikes
from myospike.origin import Origin
from myospike.recordings.recording import numbered
from myospike_train import lava_import

# A file says nothing of time, so these are the paper's: 5 ms steps, and a decision every 100.
_RATE_HZ, _PERIOD = 200.0, 100


def import_network(path: str | Path, *, like: Model | None = None, dt: float = 1e-4) -> Model:
    """Reads a lava-dl .net file or a NIR graph. ``like`` lends everything but the layers."""
    path = Path(path)
    files.check_file(path, "network", 1 << 28)
    with files.parsing(path, "a lava-dl .net file or a NIR graph"), h5py.File(path, "r") as file:
        if "node" in file:
            from myospike_train import nir_exchange

            layers, errors = nir_exchange.read_layers(path, dt)
        else:
            layers = lava_import.read_layers(path, file)
            errors = [0.0] * len(layers)
    origin = Origin(imported=path.name, quantisation_error=errors)
    try:
        if like:
            model = replace(like, layers=layers, head=None, reservoir=None, origin=origin)
        else:
            score = "spikes" if layers[-1].threshold < ar.MEMBRANE_MAX else "membrane"
            model = Model(
                Input.unscaled(_RATE_HZ, numbered("input", layers[0].inputs)),
                Spikes(),
                layers,
                Classes(tuple(map(str, range(layers[-1].neurons))), score, 1),  # type: ignore[arg-type]
                _PERIOD,
                origin=origin,
            )
        limits.check(model)
    except MyospikeError as error:
        raise MyospikeError(f"Cannot import {path}: {error}") from error
    return model
