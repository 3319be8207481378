"""The short version of scripts/reliability.py."""

import mutate
import pytest
import reliability


@pytest.mark.parametrize(
    ("section", "result"),
    [
        (reliability.random_networks, "7 networks of 7 kinds"),
        (reliability.injected_faults, "flash_bits: 25 faults"),
        (reliability.hour, "6,000 samples, none lost; 300 decisions"),
        (reliability.netlists, "db5-stream: 4 decisions"),
    ],
    ids=["networks", "faults", "hour", "netlists"],
)
def test_a_short_campaign(section, result, data):
    assert next(section(data, short=True)).startswith(result)


def test_a_mutation_is_caught():
    mutation = next(m for m in mutate.mutations() if m.path.stem == "packer")
    assert mutate.verdict(mutation) == "caught"
