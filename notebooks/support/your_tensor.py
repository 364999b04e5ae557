"""Figures and captions for the notebook on a user's tensor."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Markdown, display
from matplotlib.axes import Axes

import workbench as wb

Points = Mapping[str, np.ndarray]

_MARKERS = "^v"


def show_with_caption(caption: str) -> None:
    """Show the current figure. Unlike a cell of text, this caption appears only with a figure."""
    plt.show()
    display(Markdown(f"*{caption}*"))


def draw_polynomial(polynomial: wb.Polynomial, points: Points) -> None:
    """Draw a polynomial in two or three variables on the unit sphere, and mark up to two points."""
    figure = plt.figure(figsize=(7.2, 4.4), layout="constrained")
    if polynomial.dimension == 2:
        ax = figure.add_subplot()
        places = _draw_on_circle(ax, polynomial, points)
    else:
        ax = figure.add_subplot(projection="mollweide")
        places = _draw_on_sphere(ax, polynomial, points)
    for label, place, marker in zip(points, places, _MARKERS, strict=False):
        ax.plot(*place, marker, color="white", mec="black", ms=10, clip_on=False, label=label)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)


def _draw_on_circle(ax: Axes, polynomial: wb.Polynomial, points: Points) -> list[list[float]]:
    """Draw the value against the angle, and return where each point lies in the plot."""
    angles = np.linspace(-np.pi, np.pi, 721)
    values = polynomial(np.column_stack([np.cos(angles), np.sin(angles)]))
    ax.plot(np.degrees(angles), values, color="black")
    ax.set(xlabel="angle from the first variable's axis (degrees)", ylabel="value")
    return [[np.degrees(np.arctan2(x[1], x[0])), float(polynomial(x))] for x in points.values()]


def _draw_on_sphere(ax: Axes, polynomial: wb.Polynomial, points: Points) -> list[list[float]]:
    """Draw the value over an equal-area map, and return each point's longitude and latitude."""
    longitude, latitude = np.meshgrid(
        np.linspace(-np.pi, np.pi, 181), np.linspace(-np.pi / 2, np.pi / 2, 91)
    )
    radius = np.cos(latitude)
    grid = np.stack([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)], -1)
    values = polynomial(grid.reshape(-1, 3)).reshape(latitude.shape)
    contours = ax.contourf(longitude, latitude, values, 20, cmap="cividis", alpha=0.6)
    ax.figure.colorbar(contours, ax=ax, label="value", shrink=0.7)
    ax.set_xticks(np.radians([-120, -60, 0, 60, 120]))
    ax.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    ax.set_xlabel("longitude from the first variable's axis", labelpad=10)
    ax.set_ylabel("latitude")
    return [[np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))] for x, y, z in points.values()]
