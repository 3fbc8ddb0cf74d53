"""Pipelines written as data: checked, looked up by name, and turned into plans."""

from pipelines.recipes.choices import describe_classifiers
from pipelines.recipes.library import apply_recipe, built_in, named
from pipelines.recipes.planning import plan_recipe
from pipelines.recipes.steps import describe_steps

__all__ = ["apply_recipe", "built_in", "describe_classifiers", "describe_steps", "named", "plan_recipe"]
