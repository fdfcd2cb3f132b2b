"""An enrolment service checks which extensions each certificate request asks for."""

import collections
import hashlib

from OpenSSL import crypto

ALLOWED = {b"subjectAltName", b"keyUsage", b"extendedKeyUsage", b"basicConstraints"}
VERDICTS = collections.Counter()
KEY = crypto.PKey()
KEY.generate_key(crypto.TYPE_RSA, 2048)


def make_request(site):
    request = crypto.X509Req()
    request.get_subject().CN = f"{site}.example.test"
    names = ", ".join(f"DNS:node-{number}.{site}.example.test" for number in range(60))
    request.add_extensions(
        [
            crypto.X509Extension(b"subjectAltName", False, names.encode()),
            crypto.X509Extension(b"keyUsage", True, b"digitalSignature"),
            crypto.X509Extension(b"extendedKeyUsage", False, b"serverAuth"),
            crypto.X509Extension(b"basicConstraints", True, b"CA:FALSE"),
        ]
    )
    request.set_pubkey(KEY)
    request.sign(KEY, "sha256")
    return crypto.dump_certificate_request(crypto.FILETYPE_PEM, request)


def review(pem):
    request = crypto.load_certificate_request(crypto.FILETYPE_PEM, pem)
    extensions = request.get_extensions()
    asked = {extension.get_short_name() for extension in extensions}
    accepted = asked <= ALLOWED and request.get_subject().CN.endswith(".example.test")
    return hashlib.sha256(pem).hexdigest()[:12], accepted


QUEUE = [make_request(f"site{number}") for number in range(5)]


def scenario():
    for pem in QUEUE * 30:
        VERDICTS[review(pem)] += 1
