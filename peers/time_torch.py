"""Times a training step of the U-Net in PyTorch, in its fastest precision and memory layout. Prints the seconds."""

import sys
import time

import torch
from torch.nn import functional

from torch_unet import Options, UNet


def step_seconds(batch: int, depth: int, layout: torch.memory_format, bfloat16: bool) -> float:
    network = UNet(Options(pool=(3, 3, 1 if depth < 15 else 3))).to(memory_format=layout)
    adam = torch.optim.Adam(network.parameters(), fused=True)
    x = torch.randn(batch, 7, 39, 39, depth).contiguous(memory_format=layout)
    target = torch.rand(batch, 1, 39, 39, depth)
    times = []
    for _ in range(6):
        began = time.perf_counter()
        adam.zero_grad()
        with torch.autocast("cpu", dtype=torch.bfloat16, enabled=bfloat16):
            loss = functional.binary_cross_entropy_with_logits(network(x), target)
        torch.autograd.backward(loss)
        adam.step()
        times.append(time.perf_counter() - began)
    return min(times)


if __name__ == "__main__":
    layouts = (torch.channels_last_3d, torch.contiguous_format)
    # Where oneDNN has no bfloat16, PyTorch falls back to far slower loops.
    precisions = (False, True) if torch.ops.mkldnn._is_mkldnn_bf16_supported() else (False,)
    batch, depth = int(sys.argv[1]), int(sys.argv[2])
    print(min(step_seconds(batch, depth, layout, bfloat16) for layout in layouts for bfloat16 in precisions))
