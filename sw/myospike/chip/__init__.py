"""What the host knows of the chip: memory map, capacity, image, cycles, wire protocol."""
