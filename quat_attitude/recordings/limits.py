"""Limits on unpacked sizes, so that no input fills the disk or the memory."""

import errno
from typing import NamedTuple

from .recording import RecordingError


class Limit(NamedTuple):
    least: int  # bytes that are allowed at any compression ratio
    ratio: int  # the largest compression ratio above that size
    most: int  # bytes

    def check(self, name: str, packed: int, unpacked: int, fix: str) -> None:
        allowed = min(self.most, max(self.least, self.ratio * packed))
        if unpacked > allowed:
            size = f"{allowed >> 20} MiB" if allowed >> 20 else f"{allowed >> 10} KiB"
            if packed == unpacked:
                raise RecordingError(f"{name} is larger than the limit of {size}; {fix}")
            raise RecordingError(f"{name} unpacks to over {size}, the limit for its size; {fix}")


# Readings pack 3 to 30 times, as text or as messages.
ARCHIVE = Limit(64 << 20, 250, 4 << 30)
# XML is slow to read, and packs under 30 times. Excel's million rows of seven cells take 330 MiB.
WORKBOOK = Limit(16 << 20, 64, 512 << 20)
# A bag may also hold hours of video, and maps that are nearly blank.
BAG = Limit(512 << 20, 1000, 256 << 30)
CHUNK = BAG._replace(most=1 << 30)
MESSAGE = CHUNK._replace(most=64 << 20)  # held in memory, if its topic is read
IMU_MESSAGE = CHUNK._replace(most=16 << 10)  # thousands are held at once; one has 350 bytes


def is_disk_full(error: BaseException) -> bool:
    full = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return isinstance(error, OSError) and error.errno in full
