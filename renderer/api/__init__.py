"""The functions that programs call. OpenGL and the window are imported only when used."""

from renderer.api.animation import animate
from renderer.api.drawings import draw
from renderer.api.models import load, save, tessellate
from renderer.api.notebook import widget
from renderer.api.pictures import Renderer, png_bytes, render
from renderer.api.windows import sketch, view

__all__ = [
    "Renderer",
    "animate",
    "draw",
    "load",
    "png_bytes",
    "render",
    "save",
    "sketch",
    "tessellate",
    "view",
    "widget",
]
