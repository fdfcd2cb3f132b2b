"""A downloader with two leaks. Try: gcdump run -- python examples/retry.py"""


class Download:
    def __init__(self) -> None:
        self.body = bytearray(1 << 20)


class Progress:
    def __init__(self) -> None:
        self.history = [0.0] * 4096
        self.on_chunk = self.update

    def update(self) -> None:
        self.history.append(1.0)


def connect(mirror: str) -> str:
    if mirror != "backup":
        raise ConnectionError(mirror)
    return mirror


def pick_mirror() -> str:
    last_error = None
    for mirror in ("main", "backup"):
        try:
            return connect(mirror)
        except ConnectionError as error:
            last_error = error
    raise RuntimeError("no mirror answers") from last_error


def fetch() -> int:
    download = Download()
    pick_mirror()
    Progress().on_chunk()
    return len(download.body)


if __name__ == "__main__":
    for _ in range(120):
        fetch()
