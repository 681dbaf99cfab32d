"""A Dask cluster that starts its workers only when there is work."""

from distributed import Client, LocalCluster

import dpdsl


def test_a_cluster_without_a_worker_starts_one_for_the_database(tmp_path):
    settings = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    cluster = LocalCluster(n_workers=0, processes=False, local_directory=str(tmp_path), **settings)
    with cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        aligner = dpdsl.load("edit_distance")
        scores = aligner.score_matrix(["kitten", "mitten"], ["sitting", "mitt"], executor=client, engine="reference")
    assert scores.tolist() == [[3, 3], [3, 2]]
