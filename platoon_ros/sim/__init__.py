"""The world: vehicle models, sensor, radio, the loop and sweeps."""
