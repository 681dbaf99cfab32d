"""Every kernel. The planner, the native entry, `check`, `generated/` and the agreement tests all read this list."""

from __future__ import annotations

import numpy as np

from dpdsl.kernels.across.kernel import Across
from dpdsl.kernels.adaptive.kernel import Adaptive, AdaptiveXdrop
from dpdsl.kernels.base import AnyKernel
from dpdsl.kernels.blocks.kernel import Blocks
from dpdsl.kernels.diagonals.kernel import Diagonals
from dpdsl.kernels.head_starts import HEAD_STARTS
from dpdsl.kernels.modular.kernel import Modular
from dpdsl.kernels.pieces.kernel import Pieces
from dpdsl.kernels.planes.kernel import Planes
from dpdsl.kernels.reference.kernel import Reference
from dpdsl.kernels.scalar.kernel import NativeScalar, Scalar, ScalarLoop
from dpdsl.kernels.shaped.kernel import Shaped
from dpdsl.kernels.skewed.kernel import Skewed
from dpdsl.kernels.striped.kernel import Striped
from dpdsl.kernels.sums.kernel import ReferenceSums, ScalarSums, VectorSums
from dpdsl.kernels.wavefront.readable import ReadableWavefront
from dpdsl.kernels.whole_rows.kernel import WholeRows, WholeRowsLoop, WholeRowSums
from dpdsl.kernels.words.edges import WordsToEdges
from dpdsl.kernels.words.kernel import CrossedWords, Words
from dpdsl.kernels.words.shared import SharedWord
from dpdsl.kernels.xdrop.kernel import Xdrop

ALL: tuple[AnyKernel, ...] = (
    Reference(),
    Scalar(),
    NativeScalar(),
    ScalarLoop(),
    Shaped(),
    Blocks(),
    *HEAD_STARTS,
    ReadableWavefront(),
    Modular(),
    Diagonals(),
    Skewed(),
    Planes(),
    Striped(np.int8),
    Striped(np.int16),
    Striped(np.int32),
    Striped(np.float64),
    Words(),
    WordsToEdges(),
    SharedWord(),
    CrossedWords(),
    Across(),
    Pieces(),
    Adaptive(np.int16),
    Adaptive(np.int32),
    AdaptiveXdrop(np.int8),
    AdaptiveXdrop(np.int16),
    AdaptiveXdrop(np.int32),
    Xdrop(),
    ReferenceSums(),
    ScalarSums(),
    VectorSums(),
    WholeRows(),
    WholeRowsLoop(),
    WholeRowSums(),
)
