"""A broker with SASL/SCRAM over TLS and ACLs. On its plain listener, the test is a super user."""

import subprocess
import uuid

from confluent_kafka.admin import (
    AclBinding,
    AclPermissionType,
    AdminClient,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from streamer.testing import LOOPBACK, answers, free_port, wait_until
from tests.support.broker import Broker


def self_signed_certificate(directory, name):
    """Returns the certificate's path. Its key is beside it, with the suffix .key."""
    certificate = directory / f"{name}.pem"
    subprocess.run(
        [
            *("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2"),
            *("-subj", f"/CN={name}", "-addext", f"subjectAltName=IP:{LOOPBACK}"),
            *("-keyout", certificate.with_suffix(".key"), "-out", certificate),
        ],
        check=True,
        capture_output=True,
    )
    return certificate


def tls_settings(directory):
    """A new certificate, and the settings of a broker that presents it."""
    certificate = self_signed_certificate(directory, "broker")
    keystore = directory / "keystore.pem"
    keystore.write_text(certificate.with_suffix(".key").read_text() + certificate.read_text())
    return certificate, {"ssl.keystore.type": "PEM", "ssl.keystore.location": keystore}


class SecuredBroker(Broker):
    def __init__(self, directory):
        port = free_port()
        self.secure_brokers = f"{LOOPBACK}:{port}"
        self.certificate, settings = tls_settings(directory)
        settings |= {
            "sasl.enabled.mechanisms": "SCRAM-SHA-512",
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
                "org.apache.kafka.common.security.scram.ScramLoginModule required;"
            ),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
        }
        super().__init__(settings=settings, secure_port=port)

    def add_user(self, password, acls):
        """Make a user who may do nothing but `acls`: (resource type, name, pattern type, operation)."""
        user = f"user-{uuid.uuid4().hex[:8]}"
        admin = AdminClient({"bootstrap.servers": self.brokers, "log_level": 0})
        bindings = [
            AclBinding(resource, name, pattern, f"User:{user}", "*", operation, AclPermissionType.ALLOW)
            for resource, name, pattern, operation in acls
        ]
        for created in admin.create_acls(bindings).values():
            created.result()
        hashing = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        credential = UserScramCredentialUpsertion(user, hashing, password.encode())
        admin.alter_user_scram_credentials([credential])[user].result()
        # The broker applies metadata in order, so once it knows the password it knows the ACLs.
        wait_until(lambda: answers(self.secure_brokers, self.client_settings(user, password)), "the new user")
        return user

    def client_settings(self, user, password):
        return {
            "security.protocol": "SASL_SSL",
            "sasl.mechanism": "SCRAM-SHA-512",
            "sasl.username": user,
            "sasl.password": password,
            "ssl.ca.location": str(self.certificate),
        }
