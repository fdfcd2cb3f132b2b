"""A bot replays a workspace's stored events through a Socket Mode client, then closes it."""

import collections
import json
import threading

from slack_sdk import WebClient
from slack_sdk.socket_mode import SocketModeClient

MENTIONS = collections.Counter()


class Workspace:
    def __init__(self, size):
        self.members = {f"U{number:08}": f"member.{number}" for number in range(size)}
        self.handled = threading.Semaphore(0)

    def on_request(self, client, request):
        MENTIONS[self.members[request.payload["event"]["user"]]] += 1
        self.handled.release()


def replay(workspace, envelopes):
    web = WebClient(base_url="http://127.0.0.1/")  # Never called: the client is not connected.
    client = SocketModeClient(app_token="example", web_client=web, concurrency=1)
    try:
        client.socket_mode_request_listeners.append(workspace.on_request)
        for envelope in envelopes:
            client.enqueue_message(json.dumps(envelope))
            workspace.handled.acquire(timeout=5)
    finally:
        # Wake the queue's reader, or close() waits a second for it.
        client.closed = True
        client.message_queue.put(None)
        client.close()


def scenario():
    events = [{"type": "app_mention", "user": f"U{number:08}"} for number in range(10)]
    envelopes = [
        {"type": "events_api", "envelope_id": str(number), "payload": {"event": event}}
        for number, event in enumerate(events)
    ]
    replay(Workspace(2000), envelopes)
