"""The cffi description of the C core, which the package's build compiles as `onboard._core`."""

import re
from pathlib import Path

from cffi import FFI

# setuptools runs this file from the project's root, and wants paths relative to it.
_ROOT = Path("c_ext")

# No contraction and no fast-math: a replay must give the same bits on every processor.
_FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]


def _declarations() -> str:
    """The public header without the directives that cffi cannot parse."""
    header = (_ROOT / "include" / "railcoast.h").read_text(encoding="utf-8")
    return re.sub(r"(?m)^#(?!define RC_).*$", "", header)


builder = FFI()
builder.cdef(_declarations())
builder.set_source(
    "onboard._core",
    '#include "railcoast.h"',
    sources=sorted(str(path) for path in _ROOT.glob("src/*.c")),
    depends=sorted(str(path) for path in _ROOT.glob("*/*.h")),
    include_dirs=[str(_ROOT / "include")],
    extra_compile_args=_FLAGS,
    libraries=["m"],
)
