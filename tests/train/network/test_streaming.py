import numpy as np

from myospike.evaluation import splits
from myospike.golden import Golden, make_encoder
from myospike.modelfile import load_model
from myospike.recordings.synthetic import synthetic
from myospike_train.api import load_recipe
from myospike_train.augment import Cropper, Crops
from myospike_train.network.streaming import FloatLayer, Pass


def test_training_sees_the_chips_own_integers():
    model = load_model("db5-stream")
    (recording,) = splits.split([synthetic()], "all")
    samples = model.input.convert(recording.signal[:600])
    cropper = Cropper([recording], model.input, model.encoder, load_recipe("db5-stream").training)
    sources, factors = np.tile(np.arange(32), (1, 2, 1)), np.zeros((1, 2, 32), np.float32)
    factors[:, 0] = 1
    spikes, _ = cropper.encode(Crops(np.arange(600)[None], sources, factors), slice(1))
    assert np.array_equal(spikes[0], make_encoder(model.encoder, 16)(samples))
    _, membranes = Pass([FloatLayer.from_integers(layer) for layer in model.layers]).forward(spikes)
    decided = membranes[-1][0, model.hop - 1 :: model.hop].max(axis=1)
    assert decided.tolist() == Golden(model).run(samples).decisions.scores[:, 0].tolist()
