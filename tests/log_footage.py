"""Log footage and look-up tables, made with colour-science."""

import warnings

import numpy as np

with warnings.catch_warnings(action="ignore"):  # That Matplotlib is absent.
    import colour

MAKERS = {
    "slog3": ("S-Log3", "S-Gamut3.Cine"),
    "vlog": ("V-Log", "V-Gamut"),
    "dlog": ("D-Log", "DJI D-Gamut"),
    "clog3": ("Canon Log 3", "Cinema Gamut"),
    "flog": ("F-Log", "F-Gamut"),
    "nlog": ("N-Log", "N-Gamut"),
    "logc3": ("ARRI LogC3", "ARRI Wide Gamut 3"),
    "applelog": ("Apple Log Profile", "ITU-R BT.2020"),
    "protune": ("Protune", "Protune Native"),
}


def _matrix(name):
    own = colour.RGB_COLOURSPACES[MAKERS[name][1]]
    rec709 = colour.RGB_COLOURSPACES["ITU-R BT.709"]
    to_xyz = (colour.normalised_primary_matrix(x.primaries, x.whitepoint) for x in (own, rec709))
    return np.linalg.solve(*to_xyz)


def log_of_light(light, name):
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.float32(colour.log_encoding(light @ _matrix(name).T, MAKERS[name][0]))


def light_of_log(rgb, name):
    return np.float32(colour.log_decoding(rgb, MAKERS[name][0]) @ np.linalg.inv(_matrix(name)).T)


def to_log(rgb, name):
    """From a picture that a Rec.709 camera shot."""
    return log_of_light(colour.models.oetf_inverse_BT709(rgb), name)


def from_log(rgb, name):
    return np.float32(colour.models.oetf_BT709(light_of_log(rgb, name).clip(0, 1)))


def write_cube(path, function, size=17):
    table = colour.LUT3D(size=size)
    table.table = function(table.table)
    colour.write_LUT(table, str(path))
    return path


def look(rgb):
    """Neither linear nor the same for each channel."""
    return np.clip(0.1 + 0.9 * rgb**1.5 + 0.15 * np.sin(4 * rgb[..., ::-1]) * rgb[..., 1:2] - 0.05, 0, 1)
