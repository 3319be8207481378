import random

import numpy as np
import pytest

from myospike.api import MyospikeError, read_recordings


@pytest.fixture
def fuzz(capfd):
    """Damages a good file in many ways. Each is read or refused by name, and nothing is printed."""

    def run(path, rounds=60):
        good, rng, refusals = path.read_bytes(), random.Random(0), []
        read_recordings([path])
        for _ in range(rounds):
            content = bytearray(good)
            for _ in range(rng.randint(1, 4)):
                reach = rng.choice([min(1024, len(content)), len(content)])
                content[rng.randrange(reach)] = rng.choice([rng.randrange(256), *b"\0\xff-09 "])
            path.write_bytes(content[: rng.choice([None, None, rng.randrange(len(content))])])
            try:
                assert all(np.isfinite(r.signal).all() for r in read_recordings([path]))
            except MyospikeError as error:
                refusals.append(str(error))
        assert refusals
        assert all(path.name in message for message in refusals)
        assert capfd.readouterr() == ("", "")

    return run
