"""Training: from files to a model. Knows nothing of HTTP or SQL."""
