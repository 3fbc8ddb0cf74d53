"""Pipelines written as data."""

from neuroselect.errors import InputError
from neuroselect.schemas.search import SearchRequest


def apply_recipe(request: SearchRequest) -> SearchRequest:
    if request.recipe is not None:
        raise InputError("There are no recipes yet. Leave `recipe` out.")
    return request
