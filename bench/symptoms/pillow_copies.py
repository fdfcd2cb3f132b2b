"""Copies of images are gathered in a list; their pixels are no Python objects.

After https://github.com/python-pillow/Pillow/issues/7935
"""

from PIL import Image


class Album:
    def __init__(self) -> None:
        self.pages: list[Image.Image] = []

    def scan(self) -> None:
        with Image.new("RGB", (500, 500), "white") as image:
            self.pages.append(image.copy())  # at fault


ALBUM = Album()


def step() -> None:
    ALBUM.scan()
