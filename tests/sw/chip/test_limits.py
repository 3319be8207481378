"""Which width a build gets, and what is refused before synthesis."""

import numpy as np
import pytest
from msgspec.structs import replace

from myospike.app import blank
from myospike.base.errors import MyospikeError
from myospike.chip import description, image, limits
from myospike.chip.capacity import Capacity
from myospike.model.modelfile import load_model
from myospike_sim.random_models import narrowed
from support import cli, layer, refusal, spiking


def square(width, layers, rate_hz):
    model = spiking(*[layer(np.zeros((width, width), int))] * layers, layer([[0]] * width))
    return replace(model, input=replace(model.input, rate_hz=rate_hz))


@pytest.mark.parametrize(("added", "units"), [(0, 1), (3, 2)])
def test_a_button_gets_one_unit_if_that_keeps_up(added, units):
    model = blank.for_board(load_model("ready"), [*"abc"], 2000, 8, None)
    wide = layer(np.zeros((model.inputs, model.inputs), int))
    model = replace(model, layers=(*[wide] * added, *model.layers))
    assert (limits.choose_units(model), limits.choose_units(model, button=True)) == (2, units)


@pytest.mark.parametrize(
    ("model", "units", "message"),
    [
        ("db5-paper", 4, r"block RAMs \(neurons .* Or build it with --neuron-units 2\."),
        ("db5-glove", 4, r"12 multipliers \(neuron units 8, cochlear encoder 4\).*units 2\."),
        (square(256, 1, 1000), 1, r"cannot keep up.* Or build it with --neuron-units 2\."),
        (square(256, 1, 2000), 1, r"cannot keep up.* between decisions\.$"),
        (square(256, 3, 20), 2, r"weights take .* or train with network.weight_bits=4\.$"),
        ("db5-tiny", 0, "1, 2 or 4 neuron units, not 0"),
    ],
)
def test_a_refusal_names_another_width_only_if_that_would_do(model, units, message):
    with pytest.raises(MyospikeError, match=message):
        limits.choose_units(load_model(model), units)


def test_four_bits_hold_twice_the_weights_and_take_half_the_cycles():
    full = square(256, 3, 20)
    wide, narrow = description.facts(full), description.facts(narrowed(full, 4))
    assert (wide["fits"], narrow["fits"]) == (False, True)
    assert narrow["weight_bytes"] == 3 * 256 * 256 // 2 + 256 * 8
    assert narrow["worst_case_cycles"]["step"] < 0.52 * wide["worst_case_cycles"]["step"]


def test_an_image_suits_any_number_of_units_but_one_size_of_weight():
    model = load_model("db5-stream")
    headers = [image.header(Capacity.of(model, units=units)) for units in (1, 2, 4)]
    assert headers[0] == headers[1] == headers[2] != image.header(Capacity.of(narrowed(model, 4)))


def test_inspect_and_build_take_the_width(tmp_path):
    one, two = (cli("inspect", "db5-stream", "--neuron-units", n, "--json").json for n in (1, 2))
    assert (one["neuron_units"], two["neuron_units"]) == (1, 2)
    assert one["block_rams"]["neurons"] < two["block_rams"]["neurons"]
    assert one["worst_case_load"] > 1.5 * two["worst_case_load"]
    for command in ("build", "export"):
        found = refusal(command, "db5-paper", "--neuron-units", 4, "--out", tmp_path / "no")
        assert "--neuron-units 2" in found
