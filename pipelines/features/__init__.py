"""Steps that learn from training windows, and the views that chain steps together."""

# Importing a module here lets recipes name its learners.
from pipelines.features import evoked as evoked
from pipelines.features import flicker as flicker
from pipelines.features import riemann as riemann
from pipelines.features import scaling as scaling
from pipelines.features import selection as selection
from pipelines.features import spatial as spatial
