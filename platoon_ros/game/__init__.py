"""The paper: Nash equilibrium, MPC law, constraints and stability. Arrays in, arrays out."""
