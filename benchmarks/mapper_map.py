"""The mapper map: a read mapper's workloads drawn at random, against ksw2 and WFA2 looped in C."""

from c_peers import peers_for
from mapper_workloads import DIVERGENCES, KINDS, LENGTHS, draw
from maps import Map, command

if __name__ == "__main__":
    command(Map("Mapper map", KINDS, LENGTHS, DIVERGENCES, 36, draw, peers_for))()
