"""Compresses with the best that this interpreter has: zstd, gzip or nothing."""

from __future__ import annotations

from contextlib import suppress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


_SAMPLE_BYTES = 4096


def _gzip_member(data: bytes) -> bytes:
    """Deflate is slowest where it gains least, on scattered addresses, so those are only stored."""
    sample = data[-_SAMPLE_BYTES:]
    is_noise = len(data) > _SAMPLE_BYTES and len(zlib.compress(sample, 1)) > 0.4 * _SAMPLE_BYTES
    compressor = zlib.compressobj(0 if is_noise else 1, wbits=16 + zlib.MAX_WBITS)
    return compressor.compress(data) + compressor.flush()


def _zstd_frame(data: bytes) -> bytes:
    compressor = _zstd.ZstdCompressor(options={_zstd.ZSTD_c_checksumFlag: 1})
    return bytes(compressor.compress(data) + compressor.flush())


_compress: Callable[[bytes], bytes] = bytes
with suppress(ImportError):
    import zlib

    _compress = _gzip_member
with suppress(ImportError):
    import _zstd  # type: ignore[import-not-found]

    _compress = _zstd_frame
