"""What a batch will write, and how each of the ingress's outputs becomes a record."""

import msgspec
from confluent_kafka import Message

from streamer.dispatch import Belated, Elsewhere
from streamer.events import Assignment, Output, Rejected, Rejection, Unassigned, Withdrawn
from streamer.worker.flow.queues import Address
from streamer.worker.flow.routes import Routes
from streamer.worker.kafka import envelopes
from streamer.worker.kafka.envelopes import Headers, OneRow, Origin, RawRecord
from streamer.worker.kafka.placement import home_partition
from streamer.worker.kafka.transaction import Outgoing

_encode = msgspec.json.Encoder().encode


class Outbox:
    def __init__(self, routes: Routes) -> None:
        self._routes = routes
        self.outputs: list[Outgoing] = []
        self.raw_records: list[tuple[str, int, RawRecord]] = []  # topic, partition or -1, record
        self.rejections: list[tuple[Rejected, Origin]] = []

    def add(
        self, output: Output | Elsewhere, message: Message | OneRow | None = None, source: str = ""
    ) -> None:
        """`message` is the record that led to it, if one did, and `source` the one that read it."""
        if isinstance(output, Assignment | Withdrawn | Unassigned):
            self.send(output)
        elif isinstance(output, Belated):
            if output.record:  # feedback that was held outside Kafka, and then imported, has none
                self._reject(output, *envelopes.unpack_held(output.record))
        else:
            assert message is not None
            record, origin = envelopes.unpack(message, message.topic() == self._routes.topics.forwarded)
            if isinstance(output, Rejected):
                self._reject(output, record, origin)
            else:
                origin.source = source
                self._forward(output, record, origin)

    def send(self, output: Assignment | Withdrawn | Unassigned) -> None:
        routes, name = self._routes, output.pool
        if type(output) is Withdrawn:
            self._withdraw(output)
        elif routes.pools[name].carried.size:
            self._send(output, routes.carriers[name].raw_record_for(output))
        elif type(output) is Assignment and (address := routes.queues[name].known.get(output.server)):
            self.outputs.append((address[0], _encode(output), address[1]))
        else:
            self._send(output, None)

    def add_with(self, output: Output | Elsewhere, job: str, passed_on: RawRecord) -> bool:
        """Add it only if it is this job's, and then with what goes on of the job's record."""
        if not isinstance(output, Assignment | Unassigned):
            return False
        if not (carrier := self._routes.carriers[output.pool]).is_first_for(output, job):
            return False
        if isinstance(output, Assignment):
            carrier.note_first_offer(output, passed_on)
        self._send(output, passed_on)
        return True

    def _address(self, output: Assignment | Withdrawn) -> Address | None:
        """None if its server has lost its topic. It is then a dead letter, so that the others go on."""
        if not isinstance(found := self._routes.queues[output.pool].find(output.server), str):
            return found
        record, nowhere = RawRecord(output.server.encode(), _encode(output), []), Origin("", -1, -1, -1)
        self._reject(Rejected("invalid", f"server: {found}"), record, nowhere)
        return None

    def _withdraw(self, withdrawn: Withdrawn) -> None:
        if not (address := self._address(withdrawn)):
            return
        (topic, key), routes, event = address, self._routes, _encode(withdrawn)
        offered = routes.carriers[withdrawn.pool].offered(withdrawn.jobs[0].id) if withdrawn.jobs else None
        trace = envelopes.trace_headers(offered.headers) if offered else []
        is_original = offered is not None and offered.value is not None
        if is_original or withdrawn.pool in routes.emitting_originals:
            # Its reader takes any value for a job. The job's own key puts it behind the job.
            its_key = offered.key if offered and is_original else key
            self.outputs.append((topic, None, its_key, [*trace, (envelopes.WITHDRAWN_HEADER, event)]))
        else:
            self._add_event(withdrawn.pool, address, event, trace)

    def _send(self, output: Assignment | Unassigned, passed_on: RawRecord | None) -> None:
        """`passed_on` is a whole record to send in an assignment's place, or else only has headers."""
        address: Address | None
        if isinstance(output, Unassigned):
            address = self._routes.topics.unassigned, output.pool.encode()
        elif not (address := self._address(output)):
            return
        elif passed_on and passed_on.value is not None and output.jobs:
            headers = envelopes.with_decision(passed_on.headers, output, output.jobs[0].id)
            self.outputs.append((address[0], passed_on.value, passed_on.key, headers))
            return
        trace = envelopes.trace_headers(passed_on.headers) if passed_on else []
        self._add_event(output.pool, address, _encode(output), trace)

    def _add_event(self, pool: str, address: Address, value: bytes, trace: Headers) -> None:
        topic, key = address
        if trace and RawRecord(key, value, trace).size <= self._routes.pools[pool].max_output_bytes:
            self.outputs.append((topic, value, key, trace))
        else:
            self.outputs.append((topic, value, key))

    def _forward(self, elsewhere: Elsewhere, record: RawRecord, origin: Origin) -> None:
        cluster, ingress, topic = self._routes.cluster, self._routes.ingress, self._routes.topics.forwarded
        try:
            raw = envelopes.to_forward(record, origin, cluster.record_bytes(topic))
        except Rejection as rejection:
            ingress.tally.others[elsewhere.kind, "forwarded"] -= 1
            if origin.source:
                ingress.tally.by_source.update(
                    {(origin.source, "forwarded"): -1, (origin.source, "too_large"): 1}
                )
                rejection.detail = ingress.sources[origin.source].explained(
                    "the record is too large to forward"
                )
            self._reject(ingress.refuse(rejection, elsewhere.kind)[0], record, origin)
        else:
            self.raw_records.append((topic, home_partition(elsewhere.pool, cluster.partitions), raw))

    def _reject(self, rejected: Rejected, record: RawRecord, origin: Origin) -> None:
        topic = self._routes.topics.dead_letters
        letter = envelopes.dead_letter(record, origin, rejected, self._routes.cluster.record_bytes(topic))
        self.raw_records.append((topic, -1, letter))
        self.rejections.append((rejected, origin))
