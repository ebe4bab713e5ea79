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

Sample = dict[str, np.ndarray]  # The network's inputs, by name, and the labels.
Batch = dict[str, Tensor]
Loss = Callable[..., dict[str, Tensor]]  # The terms, from a batch and each of the network's outputs.
DECAY, WARM_UP, REPORT_EVERY = 0.05, 100, 250


class Model(nn.Module):
    """Its `forward` takes the `inputs` of a batch, and gives a tuple of the `outputs`."""

    inputs: tuple[str, ...] = ("features",)
    outputs: tuple[str, ...]  # As `filters.learnt.network` names them.
    takes_any_size = False

    def rate_share(self, parameter: str) -> float:
        """Of the learning rate, for the parameter of that name."""
        return 1.0


def fit(
    new_network: Callable[[], Model],
    samples: Callable[[np.random.Generator], list[Sample]],
    loss: Loss,
    args: argparse.Namespace,
    data: Iterable[Path],
) -> None:
    """Train a network on one core, as `arguments.training_arguments` say. Write it, and its record."""
    use_one_core()
    is_resumed = bool(args.checkpoint and args.checkpoint.exists())
    record = record_of(data, "torch", seed=args.seed, steps=args.steps, resumed=is_resumed)
    torch.manual_seed(args.seed)
    seeded = partial(samples, np.random.default_rng(args.seed))
    network = train(new_network(), seeded, loss, args.steps, args.rate, args.checkpoint)
    write_whole(args.output, as_onnx(network, seeded()[0]), args.overwrite)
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
    if checkpoint and checkpoint.exists():
        network.load_state_dict(torch.load(checkpoint, weights_only=True))
    network.to(memory_format=torch.channels_last).train()
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.98), use_buffers=True)
    optimiser = torch.optim.AdamW(_groups(network, rate), betas=(0.9, 0.98), fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / WARM_UP, 1) * (1 + math.cos(math.pi * step / steps)) / 2
    )
    began, recent = time.monotonic(), defaultdict(list)
    for step in range(1, steps + 1):
        batch = collate(samples())
        with fast_precision():
            outputs = network(
                *(batch[x].contiguous(memory_format=torch.channels_last) for x in network.inputs)
            )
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


def use_one_core() -> None:
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


def fast_precision() -> torch.autocast:
    """bfloat16, on a processor that has it."""
    return torch.autocast("cpu", enabled=torch.ops.mkldnn._is_mkldnn_bf16_supported())


def _groups(network: Model, rate: float) -> list[dict[str, object]]:
    groups = defaultdict(list)
    for name, parameter in network.named_parameters():
        if parameter.requires_grad:
            groups[rate * network.rate_share(name), DECAY * (parameter.ndim > 1)].append(parameter)
    return [{"params": params, "lr": lr, "weight_decay": decay} for (lr, decay), params in groups.items()]


def collate(samples: list[Sample]) -> Batch:
    return {key: torch.from_numpy(np.stack([sample[key] for sample in samples])) for key in samples[0]}


def as_onnx(network: Model, sample: Sample) -> bytes:
    stored = io.BytesIO()
    sizes = {"features": {2: "height", 3: "width"}, "maps": {2: "rows", 3: "columns"}}
    network = network.to(memory_format=torch.contiguous_format).eval()
    # The newer exporter writes the source's paths into the file.
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network,
            tuple(torch.zeros(1, *sample[name].shape) for name in network.inputs),
            stored,
            input_names=list(network.inputs),
            output_names=list(network.outputs),
            dynamic_axes=sizes if network.takes_any_size else None,
            opset_version=17,
            dynamo=False,
        )
    return _compacted(onnx.load_from_string(stored.getvalue())).SerializeToString()


def _compacted(model: onnx.ModelProto) -> onnx.ModelProto:
    """Convolutions are stored in 16 bits, and matrices in 8 with a scale for each column."""
    for weights in list(model.graph.initializer):
        if weights.data_type != onnx.TensorProto.FLOAT or len(weights.dims) not in (2, 4):
            continue
        name, values = weights.name, numpy_helper.to_array(weights)
        if values.ndim == 4:
            stored = {f"{name}.half": values.astype(np.float16)}
            restore = helper.make_node("Cast", list(stored), [name], to=onnx.TensorProto.FLOAT)
        else:
            scale = np.abs(values).max(0) / 127 + np.float32(1e-12)
            stored = {f"{name}.byte": np.rint(values / scale).astype(np.int8), f"{name}.scale": scale}
            restore = helper.make_node("DequantizeLinear", list(stored), [name], axis=1)
        model.graph.initializer.remove(weights)
        model.graph.initializer.extend(numpy_helper.from_array(x, key) for key, x in stored.items())
        model.graph.node.insert(0, restore)
    return model
