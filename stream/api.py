"""The public API, which `import airlight` gives."""

from stream.chain import Chain
from stream.errors import AirlightError
from stream.frame import Frame
from stream.report import Progress, Report, Result
from stream.running import frames, process, run
from stream.stage import Stage
from stream.stages.dehaze import Dehaze

__all__ = [
    "AirlightError",
    "Chain",
    "Dehaze",
    "Frame",
    "Progress",
    "Report",
    "Result",
    "Stage",
    "frames",
    "process",
    "run",
]
