"""Trains a PyTorch network through voxtop's solver, on problems without designs.

    python train_torch.py PROBLEMS --out weights.pt
    torchrun --nproc-per-node 2 train_torch.py PROBLEMS --out weights.pt

PROBLEMS is a dataset of one grid, such as `selto generate --family mixed --shape 32,32 --unsolved` writes.
"""

import argparse
import os
from pathlib import Path

import torch
from torch import distributed, nn
from torch.utils.data import DataLoader, DistributedSampler

import voxtop
import voxtop.torch

# The share of the grid for a problem that has no budget of its own.
USUAL_BUDGET = 0.3


def make_network(channels: int, is_plane: bool, width: int = 24) -> nn.Module:
    """Widening dilations let a voxel see across the grid."""
    layers: list[nn.Module] = []
    for reach in (1, 2, 4, 8, 4, 2, 1):
        kernel = (3, 3, 1 if is_plane else 3)
        layers += [
            nn.Conv3d(channels, width, kernel, padding="same", dilation=reach),
            nn.GroupNorm(4, width),
            nn.SiLU(),
        ]
        channels = width
    return nn.Sequential(*layers, nn.Conv3d(width, 1, 1))


def design(network: nn.Module, features: torch.Tensor, problems: list[voxtop.Problem]) -> torch.Tensor:
    """Gives the densities, and shows the network each budget as one more channel."""
    budgets = budgets_of(problems).reshape(-1, 1, 1, 1, 1).expand_as(features[:, :1])
    logits = network(torch.cat([features, 4 * budgets], dim=1)) + torch.logit(budgets)
    return voxtop.torch.filter(problems, torch.sigmoid(logits), radius=1.5, sharpness=4)


def budgets_of(problems: list[voxtop.Problem]) -> torch.Tensor:
    return torch.tensor([problem.budget or USUAL_BUDGET for problem in problems])


def loss_of(density: torch.Tensor, problems: list[voxtop.Problem]) -> torch.Tensor:
    # The logarithm weighs all problems alike, whatever their units and loads.
    softness = voxtop.torch.criterion(problems, density, "log_compliance", penalty=3)
    excess = voxtop.torch.criterion(problems, density, "volume_fraction") / budgets_of(problems) - 1
    return (softness + 2 * excess + 20 * excess**2).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems")
    parser.add_argument("--out", type=Path, required=True, help="file for the weights; {rank} keeps every process's")
    parser.add_argument("--epochs", type=int, default=10)
    arguments = parser.parse_args()
    rank, processes = int(os.environ.get("RANK", 0)), int(os.environ.get("WORLD_SIZE", 1))
    out = Path(str(arguments.out).replace("{rank}", str(rank)))
    if out.exists():
        parser.error(f"{out} exists already")

    dataset = voxtop.torch.Dataset(arguments.problems)
    features, _, problem = dataset[0]
    torch.manual_seed(rank)
    network = model = make_network(len(features) + 1, problem.is_plane)
    if processes > 1:
        distributed.init_process_group("gloo")
        model = nn.parallel.DistributedDataParallel(network)
    sampler: DistributedSampler[int] = DistributedSampler(dataset, num_replicas=processes, rank=rank)
    loader = DataLoader(dataset, batch_size=4, sampler=sampler)
    optimizer = torch.optim.Adam(model.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 5e-3, total_steps=arguments.epochs * len(loader))

    for epoch in range(arguments.epochs):
        sampler.set_epoch(epoch)
        total = 0.0
        for features, _, problems in loader:
            loss = loss_of(design(model, features, problems), problems)
            optimizer.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            optimizer.step()
            schedule.step()
            total += loss.item()
        if rank == 0:
            print(f"epoch {epoch + 1}: loss {total / len(loader):.4f}", flush=True)

    if rank == 0 or out != arguments.out:
        torch.save(network.state_dict(), out)
    if processes > 1:
        distributed.destroy_process_group()


if __name__ == "__main__":
    main()
