import platform

import numba
import numpy as np
import pytest

from bene_ooc.jit.pipeline import Pipeline
from bene_ooc.tables.points import relax, running_maxima


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.slow
def test_the_hot_loops_of_steps_2_and_3_use_packed_maxima():
    for loop in (
        lambda table: running_maxima(table),
        lambda table: relax(table[:128], table[128:], table[128:]),
    ):
        compiled = numba.njit(_nrt=False, pipeline_class=Pipeline)(loop)
        compiled(np.zeros(256))
        assembly = compiled.inspect_asm(compiled.signatures[0])
        assert "maxpd" in assembly
        assert "maskmov" not in assembly
