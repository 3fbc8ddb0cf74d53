"""Steps that learn from training windows, and the views that chain steps together."""
