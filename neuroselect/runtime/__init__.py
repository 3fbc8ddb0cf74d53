"""Window in, probabilities out. A copy travels in every model file, so imports here are relative."""
