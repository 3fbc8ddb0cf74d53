"""Runs a session, or only its calibration, in a window."""

from collections.abc import Callable

from neuroselect.errors import InputError
from neuroselect.live.game import field, pages
from neuroselect.live.game.session import Action, Phase, Session
from neuroselect.live.game.window import Window
from neuroselect.live.recorder import Recorder
from neuroselect.live.sources.base import SignalLostError


def run(session: Session, window: Window, on_phase: Callable[[Session], None], games: int | None = None) -> None:
    """Until the player quits; or, given `games`, presses its own keys until so many have been played."""
    phase = session.phase
    while session.phase is not Phase.CLOSED and not window.closed:
        actions = window.actions()
        if games is not None:
            if session.phase is Phase.OVER and session.games >= games:
                return
            actions += _by_itself(session)
        session.update(actions, window.steer())
        if session.phase is not phase:
            phase = session.phase
            on_phase(session)
        if window.due:
            pages.draw(window, session)
            window.show()
        window.wait()


def show_calibration(recorder: Recorder, window: Window) -> bool:
    """One frame of a calibration that is only being recorded. False once the subject has given up."""
    for action in window.actions():
        if action is Action.BACK and recorder.paused:
            return False
        if action in (Action.PAUSE, Action.BACK):
            recorder.paused = not recorder.paused
    if window.due:
        field.calibration(window, recorder)
        window.show()
    window.wait()
    return not window.closed


def _by_itself(session: Session) -> list[Action]:
    if session.source and session.source.lost and session.phase is not Phase.CALIBRATION:
        raise SignalLostError(session.notice or f"The signal from {session.source.name} has stopped.")
    if session.phase is Phase.INTRODUCTION and session.recorder:
        raise InputError(session.notice or "The calibration was given up.")
    return [Action.GO] if session.phase in (Phase.INTRODUCTION, Phase.VERDICT, Phase.OVER) else []
