"""Draw a figure from the result files that it is given."""

from halolens.pipeline.drawing import draw_figure
from halolens.pipeline.job import run

if __name__ == "__main__":
    run(draw_figure)
