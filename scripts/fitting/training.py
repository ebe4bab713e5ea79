"""The training loop that the networks share, and their export to ONNX."""

import argparse
import io
import math
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from scripts.fitting.record import record_of, write_record
from stream.media.writing.destination import write_whole

Sample = dict[str, np.ndarray]  # "features" is the network's input.
Batch = dict[str, Tensor]
Loss = Callable[..., dict[str, Tensor]]  # The terms, from a batch and each of the network's outputs.
DECAY, WARM_UP, REPORT_EVERY = 0.05, 100, 250


class Model(nn.Module):
    """Its `forward` gives a tuple, of which `outputs` are the names in `filters.learnt.network`."""

    features: int  # Input planes.
    outputs: tuple[str, ...]


def fit(
    new_network: Callable[[], Model],
    samples: Callable[[np.random.Generator], list[Sample]],
    loss: Loss,
    side: int,
    args: argparse.Namespace,
    data: Iterable[Path],
) -> None:
    """Train a network on one core, as `arguments.training_arguments` say. Write it, and its record."""
    cv2.setNumThreads(1)
    record = record_of(args, data)
    torch.manual_seed(args.seed)
    seeded = partial(samples, np.random.default_rng(args.seed))
    network = train(new_network(), seeded, loss, args.steps, args.rate, args.checkpoint)
    write_whole(args.output, as_onnx(network, side), args.overwrite)
    write_record(record, args.output)


def train(
    network: Model,
    samples: Callable[[], list[Sample]],
    loss: Loss,
    steps: int,
    rate: float,
    checkpoint: Path | None = None,
) -> Model:
    """AdamW (Loshchilov and Hutter 2019) on a falling rate. Gives a running average of the weights.

    Training starts from `checkpoint` if that exists, and keeps it up to date.
    """
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    if checkpoint and checkpoint.exists():
        network.load_state_dict(torch.load(checkpoint, weights_only=True))
    network.to(memory_format=torch.channels_last).train()
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.98), use_buffers=True)
    weights, others = (
        [p for p in network.parameters() if p.requires_grad and (p.ndim > 1) == decays]
        for decays in (True, False)
    )
    groups = [{"params": weights, "weight_decay": DECAY}, {"params": others, "weight_decay": 0}]
    optimiser = torch.optim.AdamW(groups, rate, betas=(0.9, 0.98), fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / WARM_UP, 1) * (1 + math.cos(math.pi * step / steps)) / 2
    )
    has_bfloat16 = torch.ops.mkldnn._is_mkldnn_bf16_supported()
    began, recent = time.monotonic(), defaultdict(list)
    for step in range(1, steps + 1):
        batch = collate(samples())
        with torch.autocast("cpu", enabled=has_bfloat16):
            outputs = network(batch["features"].contiguous(memory_format=torch.channels_last))
        terms = loss(batch, *outputs)
        optimiser.zero_grad()
        torch.stack(list(terms.values())).sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2, error_if_nonfinite=True)
        optimiser.step()
        schedule.step()
        if step % 4 == 0 or step == steps:
            average.update_parameters(network)
        for name, term in terms.items():
            recent[name].append(term.item())
        if step % REPORT_EVERY == 0 or step == steps:
            means = " ".join(f"{name} {np.mean(values):.4f}" for name, values in recent.items())
            print(f"step {step}, {time.monotonic() - began:.0f} s: {means}", file=sys.stderr)
            recent.clear()
            if checkpoint:
                torch.save(average.module.state_dict(), checkpoint)
    return average.module.eval()


def collate(samples: list[Sample]) -> Batch:
    return {key: torch.from_numpy(np.stack([sample[key] for sample in samples])) for key in samples[0]}


def as_onnx(network: Model, side: int) -> bytes:
    """Traced on a square of that side. A network that gives maps takes any size."""
    stored = io.BytesIO()
    sizes = {"features": {2: "height", 3: "width"}, "maps": {2: "rows", 3: "columns"}}
    network = network.to(memory_format=torch.contiguous_format).eval()
    # The newer exporter writes the source's paths into the file.
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network,
            (torch.zeros(1, network.features, side, side),),
            stored,
            input_names=["features"],
            output_names=list(network.outputs),
            dynamic_axes=sizes if "maps" in network.outputs else None,
            opset_version=13,
            dynamo=False,
        )
    return _in_half_precision(onnx.load_from_string(stored.getvalue())).SerializeToString()


def _in_half_precision(model: onnx.ModelProto) -> onnx.ModelProto:
    """Convolution weights are stored in 16 bits, which halves the file, and are cast back on loading."""
    for weights in model.graph.initializer:
        if weights.data_type == onnx.TensorProto.FLOAT and len(weights.dims) == 4:
            name, stored = weights.name, f"{weights.name}.half"
            weights.CopyFrom(
                numpy_helper.from_array(numpy_helper.to_array(weights).astype(np.float16), stored)
            )
            model.graph.node.insert(0, helper.make_node("Cast", [stored], [name], to=onnx.TensorProto.FLOAT))
    return model
