"""Calls by name over a gRPC channel."""

from collections.abc import Generator
from typing import Any

import grpc

from ._errors import from_rpc
from ._features import explain
from ._messages import message_class

_SHAPES = {"OptimizeStream": "unary_stream", "Benchmark": "unary_stream", "Compete": "stream_stream"}


class Transport:
    """A channel, with what goes on every call."""

    def __init__(self, channel: Any, metadata: list[tuple[str, str]], timeout: float | None) -> None:
        self.channel = channel
        self._options = {"metadata": metadata, "timeout": timeout}
        self._methods: dict[str, Any] = {}

    def _start(self, name: str, request: Any) -> Any:
        if name not in self._methods:
            self._methods[name] = getattr(self.channel, _SHAPES.get(name, "unary_unary"))(
                f"/fasopt.v1.PlacementService/{name}",
                request_serializer=message_class(f"{name}Request").SerializeToString,
                response_deserializer=message_class(f"{name}Response").FromString,
            )
        return self._methods[name](request, **self._options)

    def call(self, name: str, request: Any) -> Any:
        """Make a unary call. gRPC cancels it on Ctrl-C."""
        try:
            return self._start(name, request)
        except grpc.RpcError as error:
            raise explain(from_rpc(error), request) from None

    def stream(self, name: str, request: Any, subject: Any = None) -> Generator[Any, None, None]:
        """Yield a call's messages. It is cancelled on Ctrl-C, or when the generator is dropped.

        `subject` holds the scenario, if the request is a stream.
        """
        responses = self._start(name, request)
        try:
            yield from responses
        except grpc.RpcError as error:
            raise explain(from_rpc(error), request if subject is None else subject) from None
        finally:
            responses.cancel()
