"""The public API, which `import airlight` gives."""

from filters.gradient.normals import depth_from_normals
from stream.frames.frame import Frame
from stream.pipeline.chain import Chain
from stream.pipeline.report import Change, Decision, Progress, Report, Result
from stream.running import frames, process, run
from stream.stages.balance import Balance
from stream.stages.brighten import Brighten
from stream.stages.dehaze import Dehaze
from stream.stages.denoise import Denoise
from stream.stages.dereflect import Dereflect
from stream.stages.deshadow import Deshadow
from stream.stages.fuse import Fuse
from stream.stages.linearise import Linearise
from stream.stages.lut import Lut
from stream.stages.stage import Stage
from stream.stages.tonemap import Tonemap
from stream.stages.underwater import Underwater
from stream.system.errors import AirlightError
from stream.tools.cloning.clone import clone
from stream.tools.merging.merge import merge

__all__ = [
    "AirlightError",
    "Balance",
    "Brighten",
    "Chain",
    "Change",
    "Decision",
    "Dehaze",
    "Denoise",
    "Dereflect",
    "Deshadow",
    "Frame",
    "Fuse",
    "Linearise",
    "Lut",
    "Progress",
    "Report",
    "Result",
    "Stage",
    "Tonemap",
    "Underwater",
    "clone",
    "depth_from_normals",
    "frames",
    "merge",
    "process",
    "run",
]
