"""A recipe: a pipeline written as data."""

from neuroselect.schemas.base import Request


class Recipe(Request):
    name: str
