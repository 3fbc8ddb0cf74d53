"""Keeping the store in step with the registry, whenever the service is killed.

A file is noted as garbage before it is written, and the note goes in the transaction that adds the file's row. A
deletion writes its notes in the transaction that removes the rows. Only noted files are ever removed, so a wrong or
empty database cannot empty a store.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from neuroselect.errors import StorageError
from service.core.application import Application
from service.logs import log
from service.registry.tables import GarbageRow, JobRow, ModelRow, RecordingRow, UploadRow
from service.registry.types import now

_TIME_TO_WRITE = timedelta(hours=1)
_USERS = {
    "uploads": UploadRow.sha256,
    "signals": RecordingRow.signal,
    "features": RecordingRow.signal,
    "models": ModelRow.sha256,
    "exports": JobRow.id,
}


def upload_name(sha256: str) -> str:
    return f"uploads/{sha256}"


def model_name(sha256: str) -> str:
    return f"models/{sha256}.zip"


def export_name(job_id: str) -> str:
    return f"exports/{job_id}"


class Hold:
    def __init__(self, numbers: list[int]) -> None:
        self.notes = GarbageRow.number.in_(numbers)
        self.kept = False

    def keep(self, session: Session) -> None:
        """Call it in the transaction that adds the rows which refer to the files."""
        session.execute(delete(GarbageRow).where(self.notes))
        self.kept = True


@contextmanager
def holding(app: Application, names: Iterable[str]) -> Iterator[Hold]:
    """Meanwhile no deletion removes these files, even where another recording had the same ones."""
    notes = [GarbageRow(name=name, due_at=now() + _TIME_TO_WRITE) for name in names]
    with app.db.write() as session:
        session.add_all(notes)
    hold, committed = Hold([note.number for note in notes]), False
    try:
        yield hold
        committed = hold.kept
    finally:
        if not committed:
            with suppress(StorageError):
                with app.db.write() as session:
                    session.execute(update(GarbageRow).where(hold.notes).values(due_at=now()))
                sweep(app)


def discard(session: Session, names: Iterable[str], *, after: timedelta = timedelta()) -> None:
    session.add_all(GarbageRow(name=name, due_at=now() + after) for name in set(names))


def sweep(app: Application) -> None:
    with app.db.read() as session:
        names = session.scalars(select(GarbageRow.name).where(GarbageRow.due_at <= now()).distinct()).all()
    for name in names:
        try:
            _collect(app, name)
        except StorageError as error:
            log.warning("a deleted file is still in the store, and will be removed later: %s", error)
            return


def _collect(app: Application, name: str) -> None:
    kind, _, key = name.partition("/")
    user = _USERS[kind]
    if kind in ("features", "exports"):
        # Whole folders may be slow to remove, and need no lock: features are a cache, and a job's id is never reused.
        with app.db.read() as session:
            used = session.scalar(select(user).where(user == key).limit(1))
        if not used:
            app.store.remove(name)
    with app.db.write() as session:
        session.execute(delete(GarbageRow).where(GarbageRow.name == name, GarbageRow.due_at <= now()))
        if kind in ("features", "exports") or session.scalar(
            select(GarbageRow).where(GarbageRow.name == name).limit(1)
        ):
            return
        if not session.scalar(select(user).where(user == key.partition(".")[0]).limit(1)):
            app.store.remove(name)
