"""What all schemas share."""

from pydantic import BaseModel, ConfigDict, Field


class Request(BaseModel):
    """Something that a user writes: a misspelt field is an error."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Reply(BaseModel):
    """Something that the service writes: an older client passes over fields that it does not know."""

    model_config = ConfigDict(use_attribute_docstrings=True, protected_namespaces=())


class Notice(Reply):
    """A warning: a fixed code for programs, and the cause and what to do for people."""

    code: str = Field(examples=["flat_channel"])
    message: str = Field(examples=["P7 is flat, so searches leave it out. Check that electrode."])
