"""A token that lasts across restarts, and stays off the command line."""

import os
import re
from pathlib import Path

from stream.media.writing.destination import writing
from stream.system.errors import AirlightError, log
from stream.system.text_files import read_text
from stream.web.guard import new_token

SHORTEST = 16


def lasting_token(path: Path) -> str:
    """A file that does not exist is given a new one, for its owner's eyes only."""
    if not path.exists():
        with writing(path), open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            print(new_token(), file=file)
        log.info("wrote a new token to %s", path)
    token = read_text(path).strip()
    if not re.fullmatch(rf"[!-~]{{{SHORTEST},}}", token):
        raise AirlightError(
            f"{path} holds no token; write {SHORTEST} or more letters and digits, or delete it to get one"
        )
    return token
