"""Predict every experiment with every model, and sum up the errors."""

from halolens.job import Job, run
from halolens.lensing.predict import Velocities, predict
from halolens.lensing.statistics import summarise_errors, summarise_inference
from halolens.models.table import models_from_dataset


def main(job: Job) -> None:
    experiments, fits = job.read("experiments"), job.read("fits")
    tensor = "virial_tensor" if job.settings["anisotropy"] == "virial" else "dispersion_tensor"
    velocities = Velocities(float(fits["v_infinity"]), fits[tensor].values)
    predictions = predict(experiments, models_from_dataset(fits), velocities, job.threads)
    predictions.update(summarise_errors(experiments, predictions))
    predictions.update(summarise_inference(experiments, predictions))
    job.write(predictions)


if __name__ == "__main__":
    run(main)
