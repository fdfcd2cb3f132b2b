"""A worker signs each upload with a short-lived boto3 session made from one botocore session."""

import hashlib
import json

import boto3
import botocore.session
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest

CORE = botocore.session.Session()
CORE.set_credentials("example-key", "example-secret")


class Signer:
    def __init__(self, region):
        self.region = region
        self.signed = 0

    def _credentials(self):
        session = boto3.Session(botocore_session=CORE, region_name=self.region)
        return session.get_credentials().get_frozen_credentials()

    def sign(self, document):
        body = json.dumps(document).encode()
        key = hashlib.sha256(body).hexdigest()
        request = AWSRequest("PUT", f"http://127.0.0.1/invoices/{key}", data=body)
        SigV4Auth(self._credentials(), "s3", self.region).add_auth(request)
        self.signed += 1
        return dict(request.headers)


SIGNER = Signer("eu-west-1")


def scenario():
    for number in range(100):
        SIGNER.sign({"invoice": number, "lines": [number * 3, number * 5]})
