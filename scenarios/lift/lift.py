#!/usr/bin/env python3
"""A lift's controller, which speaks tioco's JSON lines on standard input and output."""

from __future__ import annotations

import argparse
import json
import os
import select
import sys
import time
from collections.abc import Callable, Iterator
from fractions import Fraction

UNIT = 0.01  # seconds
SETTLING, TRAVEL, DWELL = 4, 25, 45
FAULTS = {
    "none": "no fault",
    "hasty-door": "after a block, the door closes too soon",
    "deaf-door": "the door closes on someone who has stood in it for long",
    "lost-call": "a call is lost while the door is open",
    "wrong-way": "it goes to the nearest call, even one behind it",
}

Message = dict[str, object]


class Lift:
    """Each action returns the message that it sends, if any, and plans the next."""

    def __init__(self, fault: str) -> None:
        self.fault = fault
        self.now = Fraction(0)
        self.floor, self.going_up, self.door_is_open = 0, True, False
        self.calls: set[int] = set()
        self.next: tuple[Fraction, Callable[[], Message | None]] | None = None

    def plan(self, delay: int, action: Callable[[], Message | None]) -> None:
        self.next = (self.now + delay, action)

    def receive(self, port: str) -> None:
        if port == "block":
            self.next = None
            if self.fault == "deaf-door":
                self.plan(DWELL, self.close)
        elif port == "clear":
            self.plan(DWELL // 2 if self.fault == "hasty-door" else DWELL, self.close)
        elif not (self.fault == "lost-call" and self.door_is_open):
            self.calls.add(int(port[len("call[") : -1]))
            if self.next is None and not self.door_is_open:
                self.plan(SETTLING, self.decide)

    def decide(self) -> Message | None:
        if self.floor in self.calls:
            self.calls.remove(self.floor)
            self.door_is_open = True
            self.plan(DWELL, self.close)
            return {"port": "opened", "args": [self.floor]}
        if self.fault == "wrong-way":
            nearest = min(sorted(self.calls), key=lambda it: abs(it - self.floor))
            self.going_up = nearest > self.floor
        elif self.going_up:
            self.going_up = max(self.calls) > self.floor
        else:
            self.going_up = min(self.calls) > self.floor
        self.plan(TRAVEL, self.arrive)
        return None

    def arrive(self) -> Message:
        self.floor += 1 if self.going_up else -1
        self.plan(SETTLING, self.decide)
        return {"port": "reached", "args": [self.floor]}

    def close(self) -> Message:
        self.door_is_open = False
        if self.calls:
            self.plan(SETTLING, self.decide)
        return {"port": "closed"}

    def run_until(self, limit: Fraction) -> Message | None:
        """Lets time pass until the limit, or until the first message."""
        while self.next is not None and self.next[0] <= limit:
            (self.now, action), self.next = self.next, None
            if (message := action()) is not None:
                return message
        self.now = limit
        return None


def send(message: Message) -> None:
    print(json.dumps(message), flush=True)


def in_virtual_time(lift: Lift) -> None:
    for line in sys.stdin:
        request = json.loads(line, parse_float=Fraction)
        if "advance" in request:
            start = lift.now
            message = lift.run_until(start + Fraction(request["advance"]))
            send({"delay": str(lift.now - start), **(message or {})})
        else:
            lift.receive(request["port"])


def on_a_real_clock(lift: Lift) -> None:
    start, unread = time.monotonic(), b""

    def due() -> Iterator[Message]:
        now = Fraction((time.monotonic() - start) / UNIT)
        return iter(lambda: lift.run_until(now), None)

    while True:
        wait = None
        if lift.next is not None:
            wait = max(start + float(lift.next[0]) * UNIT - time.monotonic(), 0)
        readable, _, _ = select.select([0], [], [], wait)
        for message in due():
            send(message)
        if readable:
            if not (received := os.read(0, 4096)):
                return
            *lines, unread = (unread + received).split(b"\n")
            for line in lines:
                lift.receive(json.loads(line)["port"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    listed = "; ".join(f"{name}: {what}" for name, what in FAULTS.items())
    parser.add_argument("--fault", choices=FAULTS, default="none", help=listed)
    parser.add_argument("--clock", choices=["real", "virtual"], default="real")
    options = parser.parse_args()
    print("ready", file=sys.stderr, flush=True)
    (in_virtual_time if options.clock == "virtual" else on_a_real_clock)(Lift(options.fault))


if __name__ == "__main__":
    main()
