"""`/metrics`, in Prometheus's text format."""

from collections.abc import Iterator
from typing import NamedTuple

from stream.media.live.source import LiveSource
from stream.media.source import Source
from stream.service.outputs import Outputs


class Metric(NamedTuple):
    name: str  # One that ends in `_total` is a counter.
    meaning: str
    values: float | dict[str, float]  # One, or one for each output.


def run_metrics(source: Source, outputs: Outputs) -> Iterator[Metric]:
    if isinstance(source, LiveSource):
        yield Metric("frames_received_total", "Frames that the source has sent.", source.received_frames)
        yield Metric(
            "frames_dropped_total", "Those that the stages were too slow for.", source.dropped_frames
        )
        yield Metric("outages_total", "Times that the source was lost.", source.outages)
    branches = {branch.lane.name: branch for branch in outputs.branches}
    yield Metric(
        "output_up",
        "Whether an output is being written.",
        {
            name: x.lane.is_running and not getattr(x.lane.sink, "trouble", None)
            for name, x in branches.items()
        },
    )
    yield Metric(
        "output_frames_total",
        "Frames given to an output.",
        {name: x.lane.frames for name, x in branches.items()},
    )
    yield Metric(
        "output_frames_dropped_total",
        "Frames that an output or its encoder was too slow for.",
        {name: outputs.dropped(x) for name, x in branches.items()},
    )


def exposition(metrics: list[Metric]) -> str:
    return "".join(f"{line}\n" for metric in metrics for line in _lines(metric))


def _lines(metric: Metric) -> Iterator[str]:
    name = f"airlight_{metric.name}"
    yield f"# HELP {name} {metric.meaning}"
    yield f"# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}"
    if not isinstance(metric.values, dict):
        yield f"{name} {float(metric.values):.15g}"
        return
    for output, value in metric.values.items():
        label = output.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
        yield f'{name}{{output="{label}"}} {float(value):.15g}'
