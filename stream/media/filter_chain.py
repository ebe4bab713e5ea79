"""A line of FFmpeg's filters."""

import gc
from collections.abc import Iterable, Iterator
from typing import Any

import av

Step = tuple[str, str]  # A filter's name and its arguments.


class FilterChain:
    """Its first step is a `buffer` or an `abuffer`, and its last the sink."""

    def __init__(self, steps: Iterable[Step], threads: int) -> None:
        self._graph: Any = av.filter.Graph()
        self._graph.threads = threads
        self._graph.link_nodes(*[self._graph.add(name, arguments or None) for name, arguments in steps])
        self._graph.configure()

    def push(self, frame: av.VideoFrame | av.AudioFrame | None) -> Iterator[Any]:
        """The frames that are ready after this one. None ends the input."""
        self._graph.push(frame)
        while True:
            try:
                yield self._graph.pull()
            except (av.BlockingIOError, av.EOFError):
                return

    def close(self) -> None:
        """A graph and its filters refer to each other, so only the collector frees its frames and threads."""
        self._graph = None
        gc.collect()
