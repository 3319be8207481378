import pytest

from myospike_train.api import load_recipe, train
from support import QUICK, RECORDING


@pytest.fixture(scope="session")
def gestures():
    return train(load_recipe("gestures", QUICK), [RECORDING], epochs=4)
