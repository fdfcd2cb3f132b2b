"""One message is assigned to again and again, and its arena only grows.

After https://github.com/protocolbuffers/protobuf/issues/10294
"""

from google.protobuf.wrappers_pb2 import StringValue

STATUS = StringValue()


def step() -> None:
    for tick in range(500):
        STATUS.value = f"{tick:>1000}"  # at fault
