import os
import re
import subprocess

import pytest
import torch

from conftest import ROOT, SCRIPTS, script


def blocks(language):
    return "".join(re.findall(f"(?ms)^```{language}\n(.*?)^```", (ROOT / "docs" / "python.md").read_text()))


def test_the_manuals_python_runs():
    printed = script(blocks("python")).splitlines()
    assert printed[0].startswith("(32, 16, 8) ") and printed[0].endswith(" True")
    assert [float(word) for word in printed[2].split()] == pytest.approx([0, 0], abs=0.1)


def test_the_manuals_training_learns_and_two_processes_end_with_equal_weights():
    os.symlink(ROOT / "examples", "examples")
    commands = blocks("bash").replace("shared.pt", "rank{rank}.pt")
    # Both processes meet on loopback, at a free port.
    commands = commands.replace("torchrun", "python -m torch.distributed.run --standalone --local-addr 127.0.0.1")
    environment = {**os.environ, "PATH": f"{SCRIPTS}:{os.environ['PATH']}", "GLOO_SOCKET_IFNAME": "lo"}
    printed = subprocess.check_output(["sh", "-ec", commands], env=environment, text=True, timeout=300)
    losses = [float(loss) for loss in re.findall(r"loss (\S+)", printed)]
    assert len(losses) == 6 and losses[2] < losses[0] - 0.1 and losses[5] < losses[3] - 0.1
    # The processes drew different first weights, and saw different samples.
    torch.testing.assert_close(torch.load("rank0.pt"), torch.load("rank1.pt"), rtol=0, atol=0)
