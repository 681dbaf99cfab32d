"""The speed map: workloads drawn at random, against pywfa, edlib, RapidFuzz and parasail as Python calls them."""

from maps import Map, command
from peers import peers_for
from workloads import DIVERGENCES, KINDS, LENGTHS, draw

if __name__ == "__main__":
    command(Map("Speed map", tuple(KINDS), LENGTHS, DIVERGENCES, 60, draw, peers_for))()
