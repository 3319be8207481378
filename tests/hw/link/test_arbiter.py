import pytest
from amaranth.sim import Simulator

from gateware import get, put
from myospike.chip.wire import Source
from myospike_hw.link.arbiter import SourceArbiter

ROUTES = {
    Source.HOST: {"host": "samples", "decisions": "results"},
    Source.ELECTRODES: {"counts": "unscaled", "scaled": "samples", "decisions": "results"},
    Source.RAW: {"host": "samples", "counts": "results"},
}


@pytest.mark.parametrize("source", Source)
@pytest.mark.parametrize("offered", ["host", "counts", "scaled", "decisions"])
def test_a_stream_reaches_its_one_sink_or_waits(source, offered):
    dut, wanted = SourceArbiter(), ROUTES[source].get(offered)

    async def bench(ctx):
        put(ctx, dut, source=source)
        put(ctx, getattr(dut, offered), valid=1, payload=0x1234)
        for name in ("unscaled", "samples", "results"):
            sink = getattr(dut, name)
            put(ctx, sink, ready=1)
            chosen = name == wanted
            assert get(ctx, sink.valid, getattr(dut, offered).ready) == (chosen, chosen)
            assert not chosen or get(ctx, sink.payload) == (0x1234,)
            alive = offered == "counts" if source == Source.RAW else chosen and name == "samples"
            assert get(ctx, dut.alive) == (alive,)
            put(ctx, sink, ready=0)

    simulator = Simulator(dut)
    simulator.add_testbench(bench)
    simulator.run()
