"""The kernels that a process's first call may try before it imports and ranks all the others."""

from dpdsl.kernels.wavefront.kernel import Wavefront

HEAD_STARTS = (Wavefront(),)
