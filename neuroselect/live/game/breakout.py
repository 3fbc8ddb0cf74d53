"""The rules of Breakout. Lengths are pixels, with y downwards."""

import math
from dataclasses import dataclass

import numpy as np

WIDTH, HEIGHT = 720, 600
BALL_RADIUS = 9
PADDLE_WIDTH, PADDLE_HEIGHT, PADDLE_Y = 150, 16, 556
COLUMNS, ROWS, BRICK_HEIGHT, BRICKS_Y = 8, 4, 28, 48
BRICK_WIDTH = WIDTH // COLUMNS
LIVES = 5
SERVE_S = 2.0
# A command follows an intention by most of a second, so everything is slow enough to steer with that lag.
BALL_SPEED = 115.0  # vertical
PADDLE_SPEED = 170.0
KEYBOARD_PACE = 3.0
RANDOM_PADDLES = 200
RANDOM_HOLD_S = 1.0

_REACH = PADDLE_WIDTH / 2 + BALL_RADIUS
_CONTACT_Y = PADDLE_Y - BALL_RADIUS


@dataclass
class Tally:
    """The balls that reached the paddle's line."""

    balls: int = 0
    returned: int = 0
    random_returned: float = 0.0
    keyboard_balls: int = 0
    """Left out of the other three, because the keyboard helped the model."""

    @property
    def hit_rate(self) -> float | None:
        return self.returned / self.balls if self.balls else None

    @property
    def random_hit_rate(self) -> float | None:
        return self.random_returned / self.balls if self.balls else None


class Breakout:
    """One game. Unseen paddles face the same balls, from the same place and at the same speed, but move at random."""

    x: float
    y: float
    serving: float
    """Seconds until a new ball is let go."""
    _vx: float
    _vy: float
    _others: np.ndarray
    _helped: bool

    def __init__(self, seed: int | None = None, pace: float = 1.0) -> None:
        self._random, self._chance = (np.random.default_rng(one) for one in np.random.SeedSequence(seed).spawn(2))
        self._pace = pace
        self.bricks = {(row, column) for row in range(ROWS) for column in range(COLUMNS)}
        self.lives, self.score, self.tally = LIVES, 0, Tally()
        self.paddle = WIDTH / 2
        self._moves, self._held = np.zeros(RANDOM_PADDLES), 0.0
        self._serve()

    @property
    def over(self) -> bool:
        return not self.lives or not self.bricks

    @property
    def heading(self) -> tuple[float, float]:
        speed = math.hypot(self._vx, self._vy)
        return self._vx / speed, self._vy / speed

    @property
    def landing(self) -> float | None:
        """Where a falling ball will reach the paddle's line, if no brick is in its way."""
        if self._vy < 0 or self.y > _CONTACT_Y:
            return None
        span = WIDTH - 2 * BALL_RADIUS
        unfolded = (self.x - BALL_RADIUS + self._vx * (_CONTACT_Y - self.y) / self._vy) % (2 * span)
        return BALL_RADIUS + span - abs(unfolded - span)

    @property
    def wanted(self) -> str:
        """What an attentive player would intend: to meet a falling ball, and otherwise to go back to the middle."""
        distance = (self.landing or WIDTH / 2) - self.paddle
        return "middle" if abs(distance) < 0.45 * PADDLE_WIDTH else "left" if distance < 0 else "right"

    def update(self, seconds: float, direction: int, helped: bool = False) -> None:
        """`direction` is -1, 0 or 1. `helped` says that it comes from the keyboard although a model is playing."""
        self._helped |= helped
        speed = PADDLE_SPEED * self._pace * seconds
        self.paddle = float(_inside(self.paddle + direction * speed * (KEYBOARD_PACE if helped else 1)))
        self._held -= seconds * self._pace
        if self._held <= 0:
            self._moves, self._held = self._chance.integers(-1, 2, RANDOM_PADDLES).astype(float), RANDOM_HOLD_S
        self._others = _inside(self._others + self._moves * speed)
        if self.serving > 0:
            self.serving -= seconds
            return
        steps = max(math.ceil(seconds * self._pace * 60), 1)  # short enough not to jump over a brick
        for _ in range(steps):
            if not self.over and self.serving <= 0:
                self._fly(seconds * self._pace / steps)

    def _fly(self, seconds: float) -> None:
        x, y = self.x + self._vx * seconds, self.y + self._vy * seconds
        if not BALL_RADIUS <= x <= WIDTH - BALL_RADIUS or self._break(x + math.copysign(BALL_RADIUS, self._vx), self.y):
            self._vx, x = -self._vx, self.x
        if y < BALL_RADIUS or self._break(x, y + math.copysign(BALL_RADIUS, self._vy)):
            self._vy, y = -self._vy, self.y
        arrived = self.y <= _CONTACT_Y < y
        self.x, self.y = x, y
        if arrived:
            self._arrive()
        elif y > HEIGHT + BALL_RADIUS:
            self.lives -= 1
            self._serve()

    def _break(self, x: float, y: float) -> bool:
        brick = int((y - BRICKS_Y) // BRICK_HEIGHT), int(x // BRICK_WIDTH)
        if brick not in self.bricks:
            return False
        self.bricks.remove(brick)
        self.score += 10 * (ROWS - brick[0])
        return True

    def _arrive(self) -> None:
        offset = (self.x - self.paddle) / _REACH
        if self._helped:
            self.tally.keyboard_balls += 1
        else:
            self.tally.balls += 1
            self.tally.returned += abs(offset) <= 1
            self.tally.random_returned += float(np.mean(abs(self.x - self._others) <= _REACH))
        if abs(offset) <= 1:
            # Never straight up: that ball would come back to a paddle that does nothing.
            slope = 0.2 + 0.5 * abs(offset) + self._random.uniform(0, 0.4)
            self.y, self._vx, self._vy = _CONTACT_Y, math.copysign(slope * BALL_SPEED, offset), -BALL_SPEED
            self._rally()

    def _serve(self) -> None:
        self.x, self.y = self._random.uniform(60, WIDTH - 60), BRICKS_Y + ROWS * BRICK_HEIGHT + 40.0
        self._vx, self._vy = self._random.uniform(-0.5, 0.5) * BALL_SPEED, BALL_SPEED
        self.serving = SERVE_S
        self._rally()

    def _rally(self) -> None:
        self._others = np.full(RANDOM_PADDLES, self.paddle)
        self._helped = False


def _inside(centre: float | np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(centre, PADDLE_WIDTH / 2), WIDTH - PADDLE_WIDTH / 2)
