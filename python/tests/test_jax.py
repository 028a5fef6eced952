import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads

import voxtop
import voxtop.jax as layers
from conftest import assembled, cantilever, grey

jax.config.update("jax_enable_x64", True)


@pytest.mark.parametrize("wrap", [lambda function: function, jax.jit])
def test_gradients_pass_check_grads(wrap):
    problem, density, truth = cantilever(), jnp.array(grey(2, 4, 3, 2)), grey(2, 4, 3, 2, seed=1)
    for text in ("compliance_joule", "relaxed_stress + 2*dice"):
        check_grads(wrap(lambda x, text=text: layers.criterion(problem, x, text, truth=truth)), (density,), order=1)
    for field in (layers.displacement, layers.stress, layers.von_mises, layers.filter):
        check_grads(wrap(lambda x, field=field: field(problem, x)), (density,), order=1, modes=["rev"])


@pytest.mark.parametrize(("dtype", "tolerance"), [(jnp.float64, 1e-10), (jnp.float32, 1e-4)])
def test_values_match_an_assembled_matrix_under_jit_and_vmap(dtype, tolerance):
    problem, densities = cantilever(), jnp.array(grey(3, 4, 3, 2), dtype)
    stresses = jax.jit(jax.vmap(lambda x: layers.stress(problem, x, penalty=2)))(densities)
    assert stresses.dtype == dtype
    for density, stress in zip(densities, stresses, strict=True):
        want = assembled(problem, np.asarray(density, np.float64), 2)[1]
        np.testing.assert_allclose(stress[0], want, atol=tolerance * np.abs(want).max())


def test_several_forward_passes_before_one_backward_pass():
    solver = voxtop.Solver(cantilever(), tolerance=1e-12)

    def loss(x):
        return layers.von_mises(solver, x).sum() * layers.compliance(solver, x**2) + layers.stress(solver, 1 - x).max()

    check_grads(jax.jit(loss), (jnp.array(grey(4, 3, 2)),), order=1, modes=["rev"], eps=1e-6)


def test_mistakes_are_named():
    problem, density = cantilever(), jnp.array(grey(4, 3, 2))
    with pytest.raises(voxtop.InputError, match="between 0 and 1"):
        layers.compliance(problem, density + 1)
    with pytest.raises(voxtop.InputError, match="but the grid"):
        jax.jit(lambda x: layers.compliance(problem, x))(density.T)
    with pytest.raises(Exception, match="fail has no gradient"):
        jax.jit(jax.grad(lambda x: layers.criterion(problem, x, "fail")))(density).block_until_ready()
