import numpy as np
import pytest
from campaigns import wearing
from msgspec.structs import replace

from myospike.base.errors import MyospikeError
from myospike.chip import limits
from support import layer, spiking


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: layer([[128]]), "A weight must be from -128 to 127, not 128"),
        (lambda: layer([[0]], delay=64), "A delay must be from 0 to 63"),
        (lambda: layer(np.zeros((1, 513), int)), "neurons in a layer must be from 1 to 512"),
        (
            lambda: spiking(layer([[0, 0]]), layer([[0]])),
            "takes 1 inputs, but the stage before gives 2",
        ),
        (
            lambda: spiking(layer(np.zeros((1, 65), int))),
            "outputs of a vote or a head must be from 1 to 64",
        ),
        (lambda: spiking(*[layer([[0]])] * 7), "layers must be from 1 to 6"),
        (
            lambda: limits.check(
                spiking(layer(np.zeros((512, 512), int)), layer(np.zeros((512, 1), int)))
            ),
            "too large: its weights",
        ),
    ],
)
def test_what_the_chip_cannot_run_is_named(make, message):
    with pytest.raises(MyospikeError, match=message):
        make()


def test_a_calibrated_model_stays_within_its_builds_narrower_counters_and_sums():
    model = wearing.example()
    with pytest.raises(MyospikeError, match="hop must be from 1 to 16, not 17"):
        replace(model, hop=17)
    head = replace(model.head, weights=np.full_like(model.head.weights, 511))
    with pytest.raises(MyospikeError, match="weight must be from 0 to 510, not 511"):
        replace(model, head=head)
