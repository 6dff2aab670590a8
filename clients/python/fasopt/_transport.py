"""Calls by name over a gRPC channel."""

import itertools
import random
import time
from collections.abc import Generator
from typing import Any

import grpc

from ._errors import from_rpc
from ._features import explain
from ._messages import message_class

_SHAPES = {"OptimizeStream": "unary_stream", "Benchmark": "unary_stream", "Compete": "stream_stream"}
# The pause doubles between these two, so the attempts span about nine seconds.
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.05, 2.0
_RETRIES = 9
# A server that has never answered is more likely at another address.
_RETRIES_AT_FIRST = 3


class Transport:
    """A channel, with what goes on every call. The service keeps no state, so a call that fails may be repeated."""

    def __init__(self, channel: Any, metadata: list[tuple[str, str]], timeout: float | None) -> None:
        self.channel = channel
        self.can_come_back = True
        self._has_answered = False
        self._metadata = metadata
        self._timeout = timeout
        self._methods: dict[str, Any] = {}

    def _start(self, name: str, request: Any, started: float) -> Any:
        if name not in self._methods:
            self._methods[name] = getattr(self.channel, _SHAPES.get(name, "unary_unary"))(
                f"/fasopt.v1.PlacementService/{name}",
                request_serializer=message_class(f"{name}Request").SerializeToString,
                response_deserializer=message_class(f"{name}Response").FromString,
            )
        return self._methods[name](request, metadata=self._metadata, timeout=self._time_left(started))

    def _time_left(self, started: float) -> float | None:
        return None if self._timeout is None else started + self._timeout - time.monotonic()

    def _wait_to_retry(self, error: Any, attempt: int, started: float) -> bool:
        """Pause and return True, if the cause of an error may pass."""
        wanted_ms = dict(error.trailing_metadata() or ()).get("grpc-retry-pushback-ms")
        is_busy = error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED and "larger than max" not in error.details()
        # A connection that breaks in the middle of a message gives INTERNAL too. The service's own names an optimizer.
        is_cut = error.code() == grpc.StatusCode.INTERNAL and not error.details().startswith("optimizer ")
        is_lost = is_cut or error.code() == grpc.StatusCode.UNAVAILABLE
        retries = _RETRIES if self._has_answered or is_busy else _RETRIES_AT_FIRST
        # Callers that failed together should not come back together. The caller's own generator is left alone.
        pause = min(_FIRST_PAUSE_S * 2**attempt, _LONGEST_PAUSE_S) * random.SystemRandom().uniform(0.8, 1.2)
        pause = max(pause, float(wanted_ms or 0) / 1000)
        left = self._time_left(started)
        if (
            not (is_busy or (is_lost and self.can_come_back))
            or attempt >= retries
            or (left is not None and pause >= left)
        ):
            return False
        time.sleep(pause)
        return True

    def call(self, name: str, request: Any) -> Any:
        """Make a unary call. gRPC cancels it on Ctrl-C."""
        started = time.monotonic()
        for attempt in itertools.count():
            try:
                response = self._start(name, request, started)
            except grpc.RpcError as error:
                if not self._wait_to_retry(error, attempt, started):
                    raise explain(from_rpc(error), request) from None
            else:
                self._has_answered = True
                return response

    def stream(self, name: str, request: Any, subject: Any = None) -> Generator[Any, None, None]:
        """Yield a call's messages. It is cancelled on Ctrl-C, or when the generator is dropped.

        `subject` holds the scenario, if the request is a stream. Such a call is not repeated, and nor is
        one that has yielded.
        """
        started = time.monotonic()
        may_repeat = name != "Compete"
        for attempt in itertools.count():
            responses = self._start(name, request, started)
            try:
                for response in responses:
                    self._has_answered, may_repeat = True, False
                    yield response
                return
            except grpc.RpcError as error:
                if not (may_repeat and self._wait_to_retry(error, attempt, started)):
                    raise explain(from_rpc(error), request if subject is None else subject) from None
            finally:
                responses.cancel()
