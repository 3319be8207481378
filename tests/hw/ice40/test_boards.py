import re

import pytest

from myospike.chip.adc import Adc
from myospike.errors import MyospikeError
from myospike_hw.ice40 import boards
from myospike_hw.ice40.build import Sources
from myospike_hw.tables import Design
from myospike_sim.random_models import example


def test_each_port_has_a_pin_of_its_own_on_the_board_with_the_fewest():
    design = Design.of(example(), adc=Adc("ads1299"))
    pins = re.findall(r"set_io (\w+)\S* (\d+)", Sources.of(design, "upduino").pins)
    assert {port for port, _ in pins} == set(boards.ports(design, "upduino").values())
    assert len({pin for _, pin in pins}) == len(pins)


def test_an_unknown_board_is_refused():
    with pytest.raises(MyospikeError, match=r"no board 'icestick'\. Choose from: icebreaker"):
        boards.board_for("icestick")
