"""Reading and using the preview's page."""

import base64
import io

import numpy as np
from PIL import Image

from tests.cameras import wait_until

OFFLINE = (
    "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
)
PIXEL = "id => [...document.getElementById(id).getContext('2d').getImageData(8, 8, 1, 1).data].slice(0, 3)"


def sees(page, colour, canvas="after"):
    return wait_until(lambda: np.allclose(page.evaluate(PIXEL, canvas), 255 * np.array(colour), atol=4))


def canvas(page, shape):
    encoded = page.evaluate("document.getElementById('after').toDataURL()").partition(",")[2]
    picture = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
    return np.asarray(picture.resize(shape[1::-1]), int)


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")
