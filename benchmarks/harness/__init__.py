"""Runs the service as real processes on loopback, for the soak, load and scaling runs and for tests/cluster."""
