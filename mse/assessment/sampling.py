"""Running a problem's chains side by side until they converge, and tabulating their draws."""

from __future__ import annotations

import functools
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import pandas as pd

from mse import _progress
from mse._parallel import uninterrupted
from mse.assessment import predictions
from mse.assessment.chains import FIRST_SAMPLING_ROUND, Chain, schedule, stream
from mse.assessment.diagnostics import diagnose, unconverged
from mse.assessment.model import build_model
from mse.assessment.posterior import advance, constrained
from mse.assessment.problem import Problem
from mse.assessment.starting import starting_states
from mse.files.disk import write_atomically

POSTERIOR, PRIOR = -1, 0  # the rungs that sample them
_SECONDS_BETWEEN_SAVES = 2.0


def _checkpoint(folder: Path, number: int) -> Path:
    return folder / f"chain-{number}.npz"


def start_chains(problem: Problem) -> list[Chain]:
    """Each chain at its own starting point. Raises InputError if nothing is possible."""
    seed, settings, model = problem.settings.seed, problem.settings.sampler, build_model(problem)
    return [
        Chain.start(seed, n, schedule(settings), starting_states(problem, model, stream(seed, n)))
        for n in range(settings.chains)
    ]


def resumed(problem: Problem, chains: list[Chain], checkpoints: Path) -> list[Chain]:
    """Each chain as it was last saved, or as given if it has no sound checkpoint."""
    found = []
    for chain in chains:
        path = _checkpoint(checkpoints, chain.number)
        content = path.read_bytes() if path.is_file() else b""
        saved = Chain.from_bytes(
            content, problem.fingerprint, chain.seed, chain.number, chain.rounds
        )
        found.append(saved or chain)
    return found


def run_chains(
    problem: Problem,
    chains: list[Chain],
    last_round: int = FIRST_SAMPLING_ROUND,
    *,
    jobs: int = 1,
    checkpoints: Path | None = None,
    on_progress: Callable[[float], None] = lambda sweeps: None,
) -> None:
    """Take every chain to the end of `last_round`. The kernel frees the GIL, so threads serve."""
    stop, reporting = threading.Event(), threading.Lock()

    def run(chain: Chain) -> None:
        step, saved = functools.partial(advance, build_model(problem)), time.monotonic()
        while chain.sweeps_left(last_round) and not stop.is_set():
            sweeps = chain.run_block(step)
            last = stop.is_set() or not chain.sweeps_left(last_round)
            if checkpoints and (last or time.monotonic() - saved > _SECONDS_BETWEEN_SAVES):
                content = chain.to_bytes(problem.fingerprint)
                write_atomically(_checkpoint(checkpoints, chain.number), content, guarded=False)
                saved = time.monotonic()
            with reporting:
                on_progress(sweeps)

    with ThreadPoolExecutor(jobs) as pool:
        try:
            with uninterrupted():
                running = {pool.submit(run, chain) for chain in chains}
            while running:
                with uninterrupted():  # in short spells, so that Ctrl-C is heard
                    done, running = wait(running, timeout=0.2, return_when=FIRST_EXCEPTION)
                for each in done:
                    each.result()
        finally:
            stop.set()


def tabulate(
    problem: Problem, chains: list[Chain], rung: int
) -> tuple[pd.DataFrame, predictions.Projections]:
    """The draws of one rung of every chain, and what they imply."""
    states = np.concatenate([chain.trace[:, rung] for chain in chains])
    parameters = constrained(build_model(problem), states[:, :-2])
    projections = predictions.project_draws(problem, parameters)
    chain, draw = np.divmod(np.arange(len(states)), len(chains[0].trace))
    columns = {each.name: parameters[:, index] for index, each in enumerate(problem.estimated)}
    columns |= predictions.derived(problem, projections) | {"log_likelihood": states[:, -1]}
    return pd.DataFrame({"chain": chain, "draw": draw} | columns), projections


def sample(
    problem: Problem,
    chains: list[Chain],
    *,
    jobs: int = 1,
    checkpoints: Path | None = None,
    progress: bool = False,
) -> dict[str, pd.DataFrame]:
    """Every table of results, from the first round that converges or else the last allowed."""
    # A chain is past a round only if that round was found wanting, so there is no going back.
    first = max(FIRST_SAMPLING_ROUND, *(chain.round for chain in chains))
    for last_round in range(first, len(chains[0].rounds)):
        left = sum(chain.sweeps_left(last_round) for chain in chains)
        title = "Sampling" if last_round == FIRST_SAMPLING_ROUND else "Not converged: sampling more"
        with _progress.progress(title, left, show=progress) as done:
            run_chains(
                problem, chains, last_round, jobs=jobs, checkpoints=checkpoints, on_progress=done
            )
        prior = tabulate(problem, chains, PRIOR)[0]
        posterior, projections = tabulate(problem, chains, POSTERIOR)
        diagnostics = diagnose(problem, posterior, prior)
        if unconverged(diagnostics).empty:
            break
    return {
        "posterior": posterior,
        "prior": prior,
        "diagnostics": diagnostics,
        "trajectories": predictions.trajectories(problem, projections),
        "fits": predictions.fits(problem, projections),
    }
