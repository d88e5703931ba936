"""Runs any list of scenarios, on this machine's cores or on a Dask cluster."""

from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing
from typing import Protocol

from platoon_ros.scenario.model import Scenario
from platoon_ros.sim.loop import Progress
from platoon_ros.sweep.batches import Batch, make_batches
from platoon_ros.sweep.cluster import Cluster
from platoon_ros.sweep.local import Processes
from platoon_ros.sweep.rows import Outcome, Row, failed


class Pool(Protocol):
    size: int  # workers

    def has_room(self) -> bool: ...

    def submit(self, batch: Batch, scenarios: list[Scenario]) -> None: ...

    def wait(self) -> list[tuple[Batch, Outcome | None]]:
        """The batches that end within a moment. None stands for a worker that died."""

    def under_way(self) -> float:
        """How many runs' worth of work the unfinished batches have done."""

    def close(self) -> None: ...


def run_scenarios(
    scenarios: Sequence[Scenario],
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Generator[tuple[int, Row], None, None]:
    """Each scenario's index and row, in the order in which they finish.

    A row has `seed`, the figures of `metrics.headline`, each follower's `min_gaps`, `unjudged`
    and `error`. A run that fails has its reason in `error`, and None for its figures. `jobs` is
    one per core unless given. Closing the iterator ends the workers.
    """
    if not scenarios:
        return
    pool: Pool = Processes(jobs) if scheduler is None else Cluster(scheduler)
    with closing(pool):
        waiting = deque(make_batches(scenarios, pool.size))
        done, second_chances = 0, set()
        while done < len(scenarios):
            while waiting and pool.has_room():
                batch = waiting.popleft()
                pool.submit(batch, [scenarios[index] for index in batch])
            for batch, outcome in pool.wait():
                if not isinstance(outcome, list) and len(batch) > 1:
                    # Halving finds the run at fault, and keeps the others in wide batches.
                    waiting += batch[: len(batch) // 2], batch[len(batch) // 2 :]
                elif outcome is None and batch[0] not in second_chances:
                    second_chances.add(batch[0])  # the worker may have been killed from outside
                    waiting.append(batch)
                else:
                    for index, row in zip(batch, _rows(outcome), strict=True):
                        yield index, {"seed": scenarios[index].seed, **row}
                    done += len(batch)
            if progress:
                progress((done + pool.under_way()) / len(scenarios))


def _rows(outcome: Outcome | None) -> list[Row]:
    if outcome is None:
        return [failed("its process died twice. Check free memory, and any law of your own.")]
    return [failed(outcome)] if isinstance(outcome, str) else outcome
