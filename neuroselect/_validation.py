"""Building a request from a caller's values."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from neuroselect.errors import InputError

Schema = TypeVar("Schema", bound=BaseModel)


def build(schema: type[Schema], fields: Mapping[str, Any]) -> Schema:
    """None stands for a field that is left out. Raises `InputError`, naming the fields that are wrong."""
    try:
        return schema.model_validate({name: value for name, value in fields.items() if value is not None})
    except ValidationError as error:
        faults = [(".".join(map(str, fault["loc"])) or "request", fault["msg"]) for fault in error.errors()]
        listed = "; ".join(f"{name}: {message}" for name, message in faults[:5])
        raise InputError(f"The request is not valid. {listed}.") from None
