"""Breakout, steered by motor imagery. Only `window` and the modules that draw need pygame."""
