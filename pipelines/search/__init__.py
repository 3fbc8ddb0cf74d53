"""From stored recordings to a leaderboard and a model file."""
