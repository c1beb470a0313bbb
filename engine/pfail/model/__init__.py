"""Variables, units and the expression graph."""
