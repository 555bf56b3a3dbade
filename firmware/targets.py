"""The processors that the C core is tested on: how to compile for each, and how to run what was compiled."""

import shutil
from dataclasses import dataclass

# With -icount shift=7, every instruction takes 128 ns of emulated time.
_INSTRUCTION_S = 2**7 * 1e-9


@dataclass(frozen=True)
class Target:
    name: str
    kernel: str
    compiler: tuple[str, ...]
    emulator: tuple[str, ...] = ()
    #: Only a bare-metal board has one.
    clock_hz: int = 0

    @property
    def bare_metal(self) -> bool:
        return self.clock_hz > 0

    @property
    def ticks_per_instruction(self) -> float:
        return self.clock_hz * _INSTRUCTION_S

    @property
    def missing_tools(self) -> list[str]:
        return [tool for tool in (self.compiler[0], *self.emulator[:1]) if shutil.which(tool) is None]


#: More than a real micro:bit has, so that every board can run the largest layers.
RAM_BYTES = 256 * 1024


def _cortex_m(core: str, kernel: str, board: str, clock_hz: int, *, float_abi: str = "soft") -> Target:
    compiler = f"arm-none-eabi-gcc -Os -mthumb -mcpu=cortex-{core} -mfloat-abi={float_abi}"
    emulator = f"qemu-system-arm -M {board} -nic none -display none -monitor none -semihosting"
    if board == "microbit":
        emulator += f" -global nrf51-soc.sram-size={RAM_BYTES}"
    return Target(
        f"Cortex-{core.upper()}", kernel, tuple(compiler.split()), tuple(emulator.split()), clock_hz
    )


def _aarch64(core: str) -> Target:
    compiler = ("aarch64-linux-gnu-gcc", "-O3", "-static")
    return Target(f"Cortex-{core.upper()}", "neon", compiler, ("qemu-aarch64", "-cpu", f"cortex-{core}"))


M0 = _cortex_m("m0", "thumb", "microbit", 16_000_000)
M4 = _cortex_m("m4", "dsp", "mps2-an386", 25_000_000)
M55 = _cortex_m("m55", "helium", "mps3-an547", 32_000_000, float_abi="softfp")
A53, A72 = _aarch64("a53"), _aarch64("a72")
ARM32 = Target(
    "32-bit Linux", "dsp", ("arm-linux-gnueabihf-gcc", "-O3", "-static"), ("qemu-arm", "-cpu", "cortex-a7")
)
SANITIZED = Target(
    "ASan and UBSan",
    "portable",
    ("gcc", "-O1", "-DCAPEDGE_PORTABLE", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"),
)
CORTEX_M = (M0, M4, M55)
