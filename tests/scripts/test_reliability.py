"""The short version of scripts/reliability.py."""

import pytest
import reliability

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("section", "result"),
    [
        (reliability.random_networks, "18 networks of 18 kinds"),
        (reliability.injected_faults, "100 faults on "),
        (reliability.hour, "6,000 samples, none lost; 300 decisions"),
        (reliability.netlists, "db5-stream: 4 decisions"),
    ],
    ids=["networks", "faults", "hour", "netlists"],
)
def test_a_short_campaign(section, result, data):
    assert next(section(data, short=True)).startswith(result)
