"""A crawler whose memory keeps growing."""

import zlib

STREAMS = {}


def archive(url: str, page: bytes) -> bytes:
    stream = STREAMS[url] = zlib.compressobj()
    return stream.compress(page) + stream.flush(zlib.Z_SYNC_FLUSH)


if __name__ == "__main__":
    for number in range(500):
        archive(f"https://example.com/{number}", b"<p>Low water at noon.</p>" * 4000)
