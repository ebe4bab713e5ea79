"""Getting the encoder that `detector=large` runs, which is too big to ship."""

from functools import cache
from pathlib import Path

from filters.learnt.dinov2 import NAME
from filters.shadow.detector import LargeDetector
from stream.system.errors import AirlightError, reason

FILE = "model.safetensors"
HOW_TO_GET = f"download {FILE} from the model {NAME} at Hugging Face, and give its folder as encoder=FOLDER"


@cache
def large_detector(folder: Path | None) -> LargeDetector:
    """With no folder, the encoder comes from the Hugging Face hub, whose library keeps a copy."""
    try:
        from safetensors import SafetensorError
        from safetensors.numpy import load_file

        path = _from_hub() if folder is None else folder.expanduser() / FILE
    except ImportError as error:
        raise AirlightError(
            "detector=large needs the `large` extra; install it with: pip install huggingface-hub safetensors"
        ) from error
    if not path.is_file():
        raise AirlightError(f"there is no {path}; {HOW_TO_GET}")
    try:
        return LargeDetector(load_file(path))
    except OSError as error:
        raise AirlightError(f"cannot read {path}: {reason(error)}; check its permissions") from error
    except (SafetensorError, KeyError, TypeError, ValueError) as error:
        raise AirlightError(f"{path} is damaged, or holds another model; {HOW_TO_GET}") from error


def _from_hub() -> Path:
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url, try_to_load_from_cache

    # Looking in the cache first spares an offline machine the wait for the network.
    kept = try_to_load_from_cache(NAME, FILE)
    if isinstance(kept, str):
        return Path(kept)
    try:
        get_hf_file_metadata(hf_hub_url(NAME, FILE))  # Fails at once, where a download would retry aloud.
        return Path(hf_hub_download(NAME, FILE))
    except Exception as error:  # The hub's client raises its own, httpx's and the system's.
        raise AirlightError(
            f"detector=large could not fetch its encoder; go online, or {HOW_TO_GET}"
        ) from error
