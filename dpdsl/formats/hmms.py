"""HMMER's profile HMMs, read by pyhmmer, as the inputs of `profile_hmm`."""

from __future__ import annotations

import io
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpdsl.errors import InputError, Unsupported
from dpdsl.formats.sources import Source, lines_of
from dpdsl.support.decoding import unreadable

# The columns of HMMER's transitions out of a node.
_MM, _MI, _MD, _IM, _II, _DM, _DD = range(7)


@dataclass(frozen=True, eq=False)
class ProfileHMM:
    """A row of log-odds and a row of log transition probabilities for each node, configured for local hits."""

    name: str
    emissions: np.ndarray
    transitions: np.ndarray

    def __repr__(self) -> str:
        return f"<ProfileHMM {self.name} of {len(self.emissions)} nodes>"

    @property
    def inputs(self) -> tuple[np.ndarray, np.ndarray]:
        """As `profile_hmm` takes them, after the sequence."""
        return self.emissions, self.transitions


def _configured(hmm: Any) -> ProfileHMM:
    """A hit starts at a node in proportion to how often the node is used, and to how many ends lie after it."""
    out, used, share = np.array(hmm.transition_probabilities, np.float64), np.empty(hmm.M), 1.0
    for node, row in enumerate(out[:-1]):
        used[node] = share = share * (row[_MM] + row[_MI]) + (1 - share) * row[_DM]
    out[0] = out[-1] = 0  # a local hit never enters through node 0, or inserts after the last
    entries = used / (used * np.arange(hmm.M, 0, -1)).sum()
    with np.errstate(divide="ignore"):
        transitions = np.log(
            np.column_stack([entries, out[:-1, [_MM, _IM, _DM]], out[1:, [_MI, _II]], out[:-1, [_MD, _DD]]])
        )
    left_out = "-~" if hmm.alphabet.is_amino() else "-~*"
    columns = [place for place, letter in enumerate(hmm.alphabet.symbols) if letter not in left_out]
    # For each letter, the scores of the match and the insert state of each node from 0 alternate.
    emissions = np.array(hmm.to_profile().emission_scores, np.float64)[columns, 2 : 2 * hmm.M + 2 : 2]
    return ProfileHMM(hmm.name, np.ascontiguousarray(emissions.T), transitions)


def read_hmms(path: str | os.PathLike[str]) -> list[ProfileHMM]:
    """Read the profiles of a HMMER file: text, compressed or not, or binary `.h3m`. It needs pyhmmer."""
    try:
        from pyhmmer.plan7 import HMMFile
    except ImportError:
        raise Unsupported("reading HMMER files needs pyhmmer: pip install 'dpdsl[hmmer]'") from None

    source = Source(path)
    is_binary = source.path.endswith(".h3m")
    text = "" if is_binary else "".join(f"{line.rstrip()}\n" for line in lines_of(source.blocks()) if line.strip())
    if not is_binary and not (text.startswith("HMMER") and text.endswith("//\n")):
        raise InputError(f"{source.label} is not a whole HMMER file, which starts with 'HMMER' and ends with '//'")
    try:
        with HMMFile(source.path if is_binary else io.BytesIO(text.encode())) as file:
            models = list(map(_configured, file))
    except OSError as error:
        raise unreadable(source.path, "file", error) from None
    except (ValueError, EOFError, RuntimeError) as error:
        raise InputError(f"cannot read {source.label} as a HMMER file: {error}") from None
    if not models or (not is_binary and len(models) != text.count("\n//\n")):  # HMMER stops quietly at a broken header
        raise InputError(f"cannot read {source.label} as a HMMER file: profile {len(models) + 1} is incomplete")
    return models
