"""The method of moments for any thin wires. docs/solver.md gives the equations."""
