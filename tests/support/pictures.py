"""Draws a picture, and reads what is on its axes."""

import numpy as np
from matplotlib.figure import Figure

import cranksweep


def draw(source, kind=None, panels=1, **options):
    axes = Figure().subplots(panels)
    returned = cranksweep.plot(source, kind, ax=axes, **options)
    assert list(np.ravel(returned)) == list(np.ravel(axes))
    return axes


def line(ax, label):
    (found,) = (one for one in ax.lines if one.get_label().startswith(label))
    return np.array(found.get_data(), float)


def words(ax):
    """The heading, the two axis labels, and then the legend's entries."""
    entries = [text.get_text() for text in ax.get_legend().texts] if ax.get_legend() else []
    return [" ".join(ax.get_title("left").split()), ax.get_xlabel(), ax.get_ylabel(), *entries]


def closed(values):
    return np.append(values, values[0])
