"""A long call reports progress, heeds Ctrl-C and lets other threads run."""

import os
import signal
import threading
from pathlib import Path

import numpy as np
import pytest
from support import COFFEE

import copar


def test_progress_is_reported_and_its_exception_ends_the_call(tmp_path: Path) -> None:
    phases = []
    copar.minimize(COFFEE, check=True, progress=lambda phase, *_: phases.append(phase))
    assert "checking" in phases and any(phase.startswith("refining") for phase in phases)
    with pytest.raises(ZeroDivisionError):
        copar.Model.read(COFFEE).write(tmp_path / "m.aut", progress=lambda *_: 1 / 0)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_a_call_that_would_take_minutes(workers: int) -> None:
    """The plain algorithm signs each state of a chain once for every state."""
    states = 400_000
    successors = np.minimum(np.arange(1, states + 1), states - 1)
    model = copar.Model.from_automaton(successors[:, None], {states - 1})
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread can run only if the call has released the interpreter's lock.
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        copar.minimize(model, algorithm="plain", workers=workers)
    signal.signal(signal.SIGINT, previous)
    assert copar.minimize(COFFEE, workers=workers).block_count == 3
