"""Builds the programs in firmware/programs around an exported model, for one target."""

import subprocess
from pathlib import Path

from capedge.model.spec import Model
from firmware.targets import BOARDS, RAM_BYTES, Target
from quantize.export.c_folder import folder_files
from quantize.export.c_sources import c_name

_HERE = Path(__file__).parent
_STRICT = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror")
#: Only capedge_init calls these. A model's own path has the same text, and compiling it twice is slow.
_FOR_ANY_MODEL = (
    "any_model",
    "back",
    "feet",
    "indices",
    "judge",
    "known",
    "landmarks",
    "meter",
    "preprocessor",
    "readout",
)


class Build:
    """Exports the model into `folder` and compiles it once, for any number of programs.

    `small` defines CAPEDGE_SMALL. With `any_model`, programs start by capedge_init.
    """

    def __init__(
        self, target: Target, model: Model, folder: Path, *, small: bool = False, any_model: bool = False
    ) -> None:
        self.target, self.model, self.folder, self.small = target, model, folder, small
        files = folder_files(model)
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        sources = [Path(name) for name in files if name.endswith(".c") and "/" in name]
        if not any_model:
            sources = [path for path in sources if path.stem.removeprefix("capedge_") not in _FOR_ANY_MODEL]
        sources += [BOARDS / name for name in target.board]
        self._flags = [*_STRICT, "-ffunction-sections", "-fdata-sections", f"-DMODEL={c_name(model)}"]
        self._flags += ["-Icore", "-Imodel", f"-I{BOARDS}"]
        self._flags += ["-DCAPEDGE_SMALL"] if small else []
        self._flags += ["-DANY_MODEL"] if any_model else []
        self._objects = [f"{source.stem}.o" for source in sources]
        for source in sources:  # one at a time, or ccache could not keep them
            self._compile("-c", str(source))

    def link(self, program: str, *flags: str) -> Path:
        image = self.folder / f"{program}.elf"
        if self.target.bare_metal:
            memory = {"flash_start": self.target.flash_start, "ram_start": self.target.ram_start}
            flags += tuple(f"-Wl,--defsym={name}={at}" for name, at in memory.items())
            flags += (f"-Wl,--defsym=ram_bytes={RAM_BYTES}", "-T", str(BOARDS / "bare_metal.ld"))
            flags += ("-nostartfiles", *self.target.libraries)
        source = _HERE / "programs" / f"{program}.c"
        self._compile(str(source), *self._objects, *flags, "-Wl,--gc-sections", "-o", image.name)
        return image

    def static_bytes(self) -> tuple[int, int]:
        """The flash and the static RAM of the smallest whole program, on a bare-metal target."""
        table = subprocess.check_output([self.target.tool("size"), self.link("smallest")], text=True)
        text, data, bss = map(int, table.splitlines()[1].split()[:3])
        return text + data, data + bss

    def _compile(self, *arguments: str) -> None:
        subprocess.run([*self.target.compiler, *self._flags, *arguments], cwd=self.folder, check=True)
