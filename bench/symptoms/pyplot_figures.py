"""pyplot keeps each figure until it is closed.

After https://github.com/spinalcordtoolbox/spinalcordtoolbox/issues/961
"""

import matplotlib
from matplotlib import pyplot

matplotlib.use("agg")
matplotlib.rcParams["figure.max_open_warning"] = 0


def step() -> None:
    figure = pyplot.figure()  # at fault
    figure.canvas.draw()
