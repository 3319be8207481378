"""What is particular to the iCE40UP5K: its hard blocks, boards and tools."""
