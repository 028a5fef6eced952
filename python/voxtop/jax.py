"""The solver and the criteria as JAX functions, under grad, jit and vmap.

They take what those of voxtop.torch take. The problem and the options must be static: close over them. Criteria have
first derivatives in both modes, and fields and the filter in reverse mode.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._errors import InputError
from ._functions import Functions
from ._layers import Criterion, Fields
from ._library import Array
from ._solver import Solver

__all__ = ["Solver", "compliance", "criterion", "displacement", "fields", "filter", "stress", "von_mises"]


def _on_host(work: Callable[..., Sequence[Array]], shapes: Sequence[Sequence[int]], *inputs: Any) -> list[jax.Array]:
    """Gives results of the first input's dtype."""
    dtype = inputs[0].dtype

    def run(*values: Any) -> list[Array]:
        arrays = [None if each is None else np.asarray(each) for each in values]
        return [result.astype(dtype) for result in work(*arrays)]

    if not any(isinstance(each, jax.core.Tracer) for each in inputs):
        # A callback would wrap our exceptions in one of JAX's.
        return [jnp.asarray(result) for result in run(*inputs)]
    forms = [jax.ShapeDtypeStruct(tuple(shape), dtype) for shape in shapes]  # type: ignore[no-untyped-call]
    return list(jax.pure_callback(run, forms, *inputs, vmap_method="sequential"))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _criterion(layer: Criterion, density: jax.Array, truth: jax.Array | None) -> jax.Array:
    def values(density: Array, truth: Array | None) -> list[Array]:
        return [layer.run(density, truth, False)[0]]

    return _on_host(values, [layer.solver._batch_axes(density.shape)], density, truth)[0]


@_criterion.defjvp
def _criterion_slope(layer: Criterion, inputs: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    def with_gradient(density: Array, truth: Array | None) -> list[Array]:
        values, gradient = layer.run(density, truth, True)
        if gradient is None:
            raise InputError(f"the criterion {layer.text} has no gradient; give it jax.lax.stop_gradient(density)")
        return [values, gradient]

    density, truth = inputs
    axes = layer.solver._batch_axes(density.shape)
    values, gradient = _on_host(with_gradient, [axes, density.shape], density, truth)
    return values, (gradient * tangents[0]).reshape(*axes, -1).sum(-1)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _fields(layer: Fields, density: jax.Array) -> list[jax.Array]:
    return _on_host(layer.run, layer.shapes(density.shape), density)


def _fields_forward(layer: Fields, density: jax.Array) -> tuple[list[jax.Array], jax.Array]:
    return _fields(layer, density), density


def _fields_backward(layer: Fields, density: jax.Array, seeds: list[jax.Array]) -> tuple[jax.Array]:
    def pull(density: Array, *seeds: Array) -> list[Array]:
        return [layer.pull(density, seeds)]

    return (_on_host(pull, [density.shape], density, *seeds)[0],)


_fields.defvjp(_fields_forward, _fields_backward)


def _floating(values: jax.Array) -> jax.Array:
    values = jnp.asarray(values)
    return values.astype(jnp.promote_types(values.dtype, jnp.float32))


def _apply_criterion(layer: Criterion, density: jax.Array, truth: jax.Array | None) -> jax.Array:
    return _criterion(layer, _floating(density), None if truth is None else jax.lax.stop_gradient(_floating(truth)))


def _apply_fields(layer: Fields, density: jax.Array) -> Sequence[jax.Array]:
    return _fields(layer, _floating(density))


_functions = Functions(_apply_criterion, _apply_fields)
criterion = _functions.criterion
compliance = _functions.compliance
fields = _functions.fields
displacement = _functions.displacement
stress = _functions.stress
von_mises = _functions.von_mises
filter = _functions.filter
