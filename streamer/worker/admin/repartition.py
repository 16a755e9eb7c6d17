"""After the topics have been given more partitions, move each pool's state to its new one."""

from streamer.config import Config
from streamer.errors import Failure
from streamer.worker.admin.committed import read_records
from streamer.worker.kafka.clients import REQUEST_SECONDS, new_reader, plain_errors, retried, within
from streamer.worker.kafka.cluster import Cluster
from streamer.worker.kafka.envelopes import Parcel
from streamer.worker.kafka.offsets import committed_offsets
from streamer.worker.kafka.placement import home_partition
from streamer.worker.kafka.state_topic import key_of
from streamer.worker.kafka.transaction import transact
from streamer.worker.takeover import fence, fence_offset


def repartition(config: Config) -> dict[str, tuple[int, int]]:
    """Returns the pools that moved, from where and to where. It is one transaction, so it can be repeated."""
    cluster = Cluster(config)
    kafka, partitions = cluster.kafka, list(range(cluster.partitions))
    with plain_errors(kafka):
        groups = cluster.admin.describe_consumer_groups([kafka.group], request_timeout=REQUEST_SECONDS)
        if members := groups[kafka.group].result().members:
            raise Failure(f"the group {kafka.group} still has {len(members)} worker(s); stop them first")
        producer = fence(cluster, partitions, within(3 * REQUEST_SECONDS))

        moves = {}
        parcels = []
        for (name, source), records in read_records(cluster.admin, kafka, cluster.partitions).items():
            if (target := home_partition(name, cluster.partitions)) != source:
                moves[name] = source, target
                for number, value in records.items():
                    parcels.append((kafka.topics.state, target, Parcel(key_of(name, number), value, [])))
                    parcels.append((kafka.topics.state, source, Parcel(key_of(name, number), None, [])))

        outsider = new_reader(kafka)
        try:
            places = [(kafka.topics.forwarded, number) for number in partitions]
            known = retried(lambda: committed_offsets(outsider, places), within(REQUEST_SECONDS))
            offsets = [fence_offset(cluster, place[1], known.get(place, 0)) for place in places]
            transact(
                producer, [], parcels, offsets, outsider.consumer_group_metadata(), cluster.commit_seconds
            )
        finally:
            outsider.close()
    return moves
