"""Outputs and gradients of each layer and of whole U-Nets, against PyTorch."""

import copy

import pytest
import torch
from safetensors.torch import load_file, save_model
from torch import nn

from torch_unet import Options, UNet, make_norm

CASES = {
    "conv": lambda: nn.Conv3d(6, 20, (3, 5, 1), padding="same"),
    "transposed": lambda: nn.ConvTranspose3d(6, 5, 2, 2),
    "batch_norm": lambda: make_norm("batch", 6),
    "instance_norm": lambda: make_norm("instance", 6),
    "group_norm": lambda: make_norm("group", 6),
    "relu": nn.ReLU,
    "sigmoid": nn.Sigmoid,
    "max_pool": lambda: nn.MaxPool3d((3, 2, 1), 2),
    "average_pool": lambda: nn.AvgPool3d((3, 2, 1), 2),
    "nearest": lambda: nn.Upsample((39, 50, 9)),
    "trilinear": lambda: nn.Upsample((39, 50, 9), mode="trilinear"),
    "unet": lambda: UNet(Options(6)),
    "unet_residual": lambda: UNet(Options(6, 3, 4, "instance", True, average_pool=True, upsampling="trilinear")),
    "unet_transposed": lambda: UNet(Options(6, 3, 4, "group", pool=(2, 2, 2), upsampling="transposed")),
}


@pytest.fixture(scope="module")
def dumped(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dump")
    run("dump", folder)
    return folder


def assert_close(got, want, what):
    assert got.shape == want.shape, what
    assert (got - want).abs().max() <= 1e-4 * want.abs().max(), what


def run_with_flips(module, ours, flips):
    """Runs a training pass with some of the norms' outputs negated. Returns x, y and the outputs near zero."""
    undecided = []

    def watch(name):
        def hook(_layer, _inputs, z):
            undecided.extend((name, int(i)) for i in (z.flatten().abs() < 3e-5).nonzero())
            shift = z.new_zeros(z.numel())
            for i in (i for layer, i in flips if layer == name):
                shift[i] = -2 * z.detach().flatten()[i]
            return z + shift.view(z.shape)

        return hook

    norms = [(name, layer) for name, layer in module.named_modules() if "Norm" in type(layer).__name__]
    hooks = [layer.register_forward_hook(watch(name)) for name, layer in norms]
    x = ours["x"].clone().requires_grad_()
    y = module(x)
    y.backward(ours["dy"])
    for handle in hooks:
        handle.remove()
    return x, y, undecided


def flips_of(module, ours):
    """Finds the ReLUs that float32's rounding has put on the other side of their kink, where either slope is right."""

    def attempt(flips):
        x, _, undecided = run_with_flips(copy.deepcopy(module), ours, flips)
        return (ours["dx"] - x.grad).norm(), undecided

    flips = []
    least, undecided = attempt(flips)
    for unit in undecided:
        error, _ = attempt([*flips, unit])
        if error < least / 1.2:
            flips.append(unit)
            least = error
    return flips


def compare(module, stem):
    """PyTorch runs in float64, so that the difference is our error alone."""
    ours = {key: value.permute(0, 4, 1, 2, 3).contiguous() for key, value in load_file(f"{stem}.safetensors").items()}
    module = module.double()
    x, y, _ = run_with_flips(module, ours, flips_of(module, ours) if "float32" in str(stem) else [])
    assert_close(ours["y"], y, "output")
    assert_close(ours["dx"], x.grad, "input gradient")
    gradients = load_file(f"{stem}.gradients.safetensors")
    for name, parameter in module.named_parameters():
        assert_close(gradients[name], parameter.grad, name)
    assert_close(ours["prediction"], module.eval()(x), "prediction")


@pytest.mark.parametrize("precision", ["float32", "float64"])
@pytest.mark.parametrize("name", CASES)
def test_our_weights_give_the_same_in_pytorch(dumped, name, precision):
    module = CASES[name]().double()
    module.load_state_dict(load_file(dumped / f"{name}.{precision}.weights.safetensors"), strict=True)
    compare(module, dumped / f"{name}.{precision}")


def test_pytorch_weights_give_the_same_here(run, tmp_path):
    torch.manual_seed(0)
    module = CASES["unet"]()
    module(torch.randn(2, 6, 20, 20, 4))  # moves the running moments
    save_model(module, str(tmp_path / "torch.safetensors"))
    run("dump", tmp_path, "unet", tmp_path / "torch.safetensors")
    compare(module, tmp_path / "unet.float64")
