"""The spiking processor: stacks, address generator, neuron units and their sequencer."""
