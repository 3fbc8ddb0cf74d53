"""Retraining on a schedule."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from neuroselect.schemas.base import Notice, Reply, Request
from neuroselect.schemas.search import CohortSearchRequest, Name, Resolved, SearchRequest

Cron = Annotated[Name, Field(examples=["0 3 * * *"])]
Timezone = Annotated[Name, Field(examples=["Europe/Berlin"])]


class ScheduleRequest(Request):
    cron: Cron
    """Five fields: minute, hour, day of the month, month, day of the week."""
    timezone: Timezone = "UTC"
    search: SearchRequest = SearchRequest()


class CohortScheduleRequest(ScheduleRequest):
    search: CohortSearchRequest


class ScheduleChange(Request):
    """What is left out stays as it is."""

    cron: Cron | None = None
    timezone: Timezone | None = None
    paused: bool | None = None
    search: SearchRequest | CohortSearchRequest | None = None


class Tick(Reply):
    """One time that a schedule came due, or was run by hand."""

    at: datetime
    outcome: Literal["started", "skipped", "failed"]
    reason: str = Field(examples=["There are no recordings that the last search did not have."])
    search_id: str | None = None


class Schedule(Reply):
    id: str
    subject: str | None = Field(None, examples=["ada"])
    cohort: str | None = None
    created_at: datetime
    cron: str = Field(examples=["0 3 * * *"])
    timezone: str = Field(examples=["UTC"])
    description: str = Field(examples=["At 03:00 every day"])
    paused: bool
    next_run_at: datetime | None
    search: SearchRequest | CohortSearchRequest
    resolved: Resolved
    """What was first made of the request. Every run keeps these classes, channels, rate and window."""
    warnings: list[Notice] = []
    last_tick: Tick | None = None
