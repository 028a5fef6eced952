"""The solver and the criteria as PyTorch functions, and a Dataset.

Each function takes a problem, a list of them or a Solver, and a density that is [nx, ny, nz] or has a batch's axes
before that. Results have the density's dtype and device.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch.utils.data._utils.collate import default_collate_fn_map

from . import _dataset
from ._errors import Error, InputError
from ._functions import Functions
from ._layers import Criterion, Fields
from ._library import Array, PathLike, warn
from ._problem import Problem
from ._solver import Solver

__all__ = ["Dataset", "Solver", "compliance", "criterion", "displacement", "fields", "filter", "stress", "von_mises"]


# NumPy does the arithmetic here. After an operation of PyTorch's, its threads spin on the next solve's cores.
def _array(values: torch.Tensor) -> Array:
    precision = torch.float64 if values.dtype == torch.float64 else torch.float32
    return values.detach().to("cpu", precision).numpy()


def _tensor(values: Array, like: torch.Tensor) -> torch.Tensor:
    # A compliance is soon past the range of half precision.
    precision = np.float64 if like.dtype == torch.float64 else np.float32
    return torch.from_numpy(np.asarray(values, precision)).to(like.device)


def _checked(density: torch.Tensor) -> torch.Tensor:
    if not isinstance(density, torch.Tensor):
        raise InputError(f"the density must be a torch.Tensor, and no {type(density).__name__}")
    return density


class _FinalGradient(torch.autograd.Function):
    """Ties a gradient to what it depends on, so that differentiating it is an error and not a silent zero."""

    @staticmethod
    def forward(ctx: Any, gradient: torch.Tensor, *sources: torch.Tensor | None) -> Any:
        return gradient

    @staticmethod
    def backward(ctx: Any, *seeds: torch.Tensor) -> Any:
        raise Error(
            "voxtop's gradients cannot be differentiated again, as a Hessian, a jvp or a gradient penalty needs"
        )


def _final(gradient: Array, density: torch.Tensor, *seeds: torch.Tensor | None) -> Any:
    result = _tensor(gradient, density)
    return _FinalGradient.apply(result, density, *seeds) if torch.is_grad_enabled() else result


class _CriterionFunction(torch.autograd.Function):
    """Finds its gradient in the forward pass, while the solver still has the solution."""

    @staticmethod
    def forward(ctx: Any, density: torch.Tensor, layer: Criterion, truth: Array | None, is_traced: bool) -> Any:
        values, gradient = layer.run(_array(density), truth, is_traced)
        result = _tensor(values, density)
        if gradient is None:
            ctx.mark_non_differentiable(result)
            if is_traced:
                warn(f"the criterion {layer.text} has no gradient, nor have its terms; if so meant, detach the density")
        ctx.save_for_backward(density)
        ctx.gradient = gradient
        return result

    @staticmethod
    def backward(ctx: Any, seed: torch.Tensor) -> Any:
        seeds = _array(seed).reshape(*seed.shape, *[1] * (ctx.gradient.ndim - seed.ndim))
        return _final(ctx.gradient * seeds, ctx.saved_tensors[0], seed), None, None, None


class _FieldsFunction(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, density: torch.Tensor, layer: Fields) -> Any:
        ctx.layer = layer
        ctx.save_for_backward(density)
        ctx.set_materialize_grads(False)
        return tuple(_tensor(field, density) for field in layer.run(_array(density)))

    @staticmethod
    def backward(ctx: Any, *seeds: torch.Tensor | None) -> Any:
        (density,) = ctx.saved_tensors
        if all(seed is None for seed in seeds):
            return None, None
        gradient = ctx.layer.pull(_array(density), [None if seed is None else _array(seed) for seed in seeds])
        return _final(gradient, density, *seeds), None


def _apply_criterion(layer: Criterion, density: torch.Tensor, truth: torch.Tensor | None) -> torch.Tensor:
    is_traced = _checked(density).requires_grad and torch.is_grad_enabled()
    labels = None if truth is None else _array(torch.as_tensor(truth))
    result: torch.Tensor = _CriterionFunction.apply(density, layer, labels, is_traced)
    return result


def _apply_fields(layer: Fields, density: torch.Tensor) -> Sequence[torch.Tensor]:
    return tuple(_FieldsFunction.apply(_checked(density), layer))


_functions = Functions(_apply_criterion, _apply_fields)
criterion = _functions.criterion
compliance = _functions.compliance
fields = _functions.fields
displacement = _functions.displacement
stress = _functions.stress
von_mises = _functions.von_mises
filter = _functions.filter


class Dataset(torch.utils.data.Dataset[tuple[torch.Tensor, torch.Tensor, Problem]]):
    """Gives (features, truth, problem), as [channel, nx, ny, nz] and [nx, ny, nz]; an unsolved sample's truth is empty.

    A DataLoader stacks the tensors and lists the problems, in workers of any kind. samples is the voxtop.Dataset
    behind it, which has the options' meaning.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        features: str | Sequence[str] = _dataset.DEFAULT_FEATURES,
        several_cases: bool = False,
        skip_bad: bool = False,
    ) -> None:
        self.samples = _dataset.Dataset(path, features=features, several_cases=several_cases, skip_bad=skip_bad)

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, index: int) -> tuple[torch.Tensor, torch.Tensor, Problem]:
        problem, density, inputs = self.samples[index]
        truth = torch.empty(0) if density is None else torch.from_numpy(density).float()
        return torch.empty(0) if inputs is None else torch.from_numpy(inputs), truth, problem


def _list_problems(problems: Sequence[Problem], **_: Any) -> list[Problem]:
    return list(problems)


# This is PyTorch's documented way to teach the default collate_fn a type.
default_collate_fn_map[Problem] = _list_problems
