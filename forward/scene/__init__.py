"""One solver for scenes of parallel wires: echo = v_rxᵀ Z⁻¹ v_tx, with a few characteristic currents on each wire."""
