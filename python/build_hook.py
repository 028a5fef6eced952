"""Builds the Go library and the two commands into a wheel.

By default they are for this machine, and use its C compiler. VOXTOP_TARGET=linux/arm64, or another of TARGETS, makes a
wheel to hand out, with the cross compiler of the package ziglang.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Target(NamedTuple):
    zig: str
    tag: str


TARGETS = {
    "linux/amd64": Target("x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64"),
    "linux/arm64": Target("aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64"),
    "darwin/amd64": Target("x86_64-macos.12.0", "macosx_12_0_x86_64"),
    "darwin/arm64": Target("aarch64-macos.12.0", "macosx_12_0_arm64"),
    "windows/amd64": Target("x86_64-windows-gnu", "win_amd64"),
}
LIBRARIES = {"windows": "voxtop.dll", "darwin": "libvoxtop.dylib"}
# Go asks for these on macOS. Another system lacks them, so the linker gets empty stand-ins that say where they will be.
MACOS_LIBRARIES = {
    "libresolv.tbd": "/usr/lib/libresolv.9.dylib",
    **{
        f"{name}.framework/{name}.tbd": f"/System/Library/Frameworks/{name}.framework/Versions/A/{name}"
        for name in ("CoreFoundation", "Security")
    },
}


class GoBuild(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if not shutil.which("go"):
            raise SystemExit("building voxtop needs Go and a C compiler; a wheel from `make wheel` needs neither")
        self.temporary = tempfile.TemporaryDirectory(prefix="voxtop-wheel-")
        self.scratch = Path(self.temporary.name)
        platform = os.environ.get("VOXTOP_TARGET", "")
        environment, tag = self.toolchain(platform)
        system = self.go(environment, "env", "GOOS")
        # An editable install imports the package from the checkout.
        folder = Path(self.root, "python", "voxtop") if version == "editable" else self.scratch
        library = folder / LIBRARIES.get(system, "libvoxtop.so")
        build = ["build", "-buildvcs=false", "-trimpath"]
        linking = f"-ldflags=-s -w {self.stand_ins() if platform.startswith('darwin') else ''}"
        built = self.scratch / "c" / library.name
        shared = [linking, "-buildmode=c-shared", "-o", str(built), "./python/library"]
        self.go({**environment, "CGO_ENABLED": "1"}, *build, *shared)
        shutil.move(built, library)
        self.go(
            {**environment, "CGO_ENABLED": "0"}, *build, "-ldflags=-s -w", "-o", f"{self.scratch}/bin/", "./cmd/..."
        )
        build_data["force_include"][str(library)] = f"voxtop/{library.name}"
        build_data["shared_scripts"] = {str(command): command.name for command in (self.scratch / "bin").iterdir()}
        # ctypes ties the wheel to a platform, and to no version of Python.
        build_data.update(pure_python=False, tag=f"py3-none-{tag}")

    def toolchain(self, platform: str) -> tuple[dict[str, str], str]:
        if not platform:
            return {}, sysconfig.get_platform().replace("-", "_").replace(".", "_")
        if platform not in TARGETS:
            raise SystemExit(f"VOXTOP_TARGET is {platform}; the choices are {', '.join(TARGETS)}")
        system, architecture = platform.split("/")
        compiler = f'"{sys.executable}" -m ziglang cc -target {TARGETS[platform].zig}'
        return {"GOOS": system, "GOARCH": architecture, "CC": compiler}, TARGETS[platform].tag

    def stand_ins(self) -> str:
        """Writes them, and gives Go's flag for the linker."""
        for name, place in MACOS_LIBRARIES.items():
            path = self.scratch / name
            path.parent.mkdir(exist_ok=True)
            keys = f"tbd-version: 4\ntargets: [ x86_64-macos, arm64-macos ]\ninstall-name: '{place}'"
            path.write_text(f"--- !tapi-tbd\n{keys}\n...\n")
        return f"-extldflags '-L{self.scratch} -F{self.scratch} -Wl,-undefined,dynamic_lookup'"

    def go(self, environment: dict[str, str], *arguments: str | Path) -> str:
        command = ["go", *map(str, arguments)]
        return subprocess.check_output(command, cwd=self.root, env={**os.environ, **environment}, text=True).strip()

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.temporary.cleanup()
