"""Initial particles: of the scout run, or of a finer one once a coarser one's states are given."""

from halolens.pipeline.job import Job, run
from halolens.settings.simulation import SimulationSettings
from halolens.simulation.stages import SPACINGS, initial_state
from halolens.simulation.state import State


def main(job: Job) -> None:
    if job.is_done():
        return
    scouted = [State.from_dataset(stored) for stored in job.read_all("scouted")]
    spacing = SPACINGS[job.hints.get("stage", "full")]
    job.write(initial_state(job.settings(SimulationSettings), scouted, spacing).to_dataset())


if __name__ == "__main__":
    run(main, section="simulation")
