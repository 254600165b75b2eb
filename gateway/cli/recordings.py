"""Audio as people save it, read in blocks at the station's own rate."""

import io
import os
import select
import struct
import sys
import wave
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray

from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples, to_samples
from gateway.cli.errors import fail

Block = NDArray[np.float32]
"""[sample, channel]"""

STANDARD_INPUT = "-"

_BLOCK_SECONDS = 8
_MOST_IN_BLOCK = 2_000_000
"""Samples of all channels, whatever the header says of the rate."""
_PIPE_BYTES = 1 << 18
_PAUSE_SECONDS = 1
_LOUDEST = 1e6
"""Floating-point files may use the scale of integers. Anything beyond this is not audio."""
_LOWEST_RATE = 4000
_COMPRESSED = {"FLAC": b"fLaC", "OGG": b"OggS", "MP3": b"ID3"}
"""With the bytes that each begins with."""
_MP3_SPREAD = 40
"""The highest bit rate of MP3 over the lowest."""


class UnreadableError(Exception):
    """Its text says what is wrong, without the name of the file."""


@dataclass(frozen=True)
class Recording:
    channels: int
    seconds: float | None
    """None if it is not known."""
    blocks: Iterator[Block]
    """At 8 kHz. An empty one means that a live source has paused."""


@contextmanager
def open_recording(name: str, raw_rate: int) -> Iterator[Recording]:
    """Raises `UnreadableError`, as do the blocks of a file that is broken part of the way in."""
    with ExitStack() as stack:
        try:
            file = sys.stdin.buffer
            if name != STANDARD_INPUT:
                file = stack.enter_context(Path(name).open("rb"))
            is_file = name != STANDARD_INPUT and file.seekable()
            recording = _from_file(file, stack) if is_file else _from_pipe(file, raw_rate)
        except OSError as error:
            raise UnreadableError(error.strerror or error) from None
        except soundfile.LibsndfileError:
            raise UnreadableError("this is not readable WAV, FLAC, Ogg or MP3 audio") from None
        yield recording


def save_recording(path: Path, samples: Samples, rate: int) -> None:
    """As 16-bit WAV, unless the name ends in another format that `open_recording` reads."""
    form = path.suffix[1:].upper()
    encoded = io.BytesIO()
    try:
        soundfile.write(encoded, samples, rate, format=form if form in _COMPRESSED else "WAV")
        path.write_bytes(encoded.getvalue())
    except soundfile.LibsndfileError:
        fail(f"cannot write {path}: {form} does not take {rate} samples a second")
    except OSError as error:
        fail(f"cannot write {path}: {error.strerror}")


class _Sound(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Otherwise every read ends in a seek, which puts a gap in an MP3 stream."""
        return False


class _Part(io.RawIOBase):
    """A file from one byte on, which may claim to be longer than it is."""

    def __init__(self, file: BinaryIO, start: int, size: int) -> None:
        self._file, self._start, self._size = file, start, size
        file.seek(start)

    def readinto(self, buffer: Any) -> int:
        is_last = self.tell() + len(buffer) == self._size
        data = self._file.read(len(buffer))
        if is_last:
            data = data.ljust(len(buffer), b"\0")  # where an MP3 decoder looks for a tag
        buffer[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_SET: 0, os.SEEK_CUR: self.tell(), os.SEEK_END: self._size}[whence]
        return self._file.seek(self._start + max(origin + offset, 0)) - self._start

    def tell(self) -> int:
        return self._file.tell() - self._start


def _from_file(file: BinaryIO, stack: ExitStack) -> Recording:
    size = file.seek(0, os.SEEK_END)
    if not size:
        raise UnreadableError("the file is empty")
    start, has_mp3_header = _unfinished_wav_data(file, size), _states_its_length(file)
    sound = stack.enter_context(_Sound(_Part(file, 0, size)))
    seconds: float | None = sound.frames / sound.samplerate
    if start and soundfile.check_format("RAW", sound.subtype):
        layout = sound.samplerate, sound.channels, sound.subtype, "LITTLE", "RAW"
        sound = stack.enter_context(_Sound(_Part(file, start, size - start), "r", *layout))
        seconds = sound.frames / sound.samplerate
    elif sound.format == "MP3" and not has_mp3_header:
        # libsndfile would stop at the length that it guesses from the first frame's bit rate.
        sound = stack.enter_context(_Sound(_Part(file, 0, size * _MP3_SPREAD)))
    return Recording(
        sound.channels, seconds, _at_8_khz(_file_blocks(sound), sound.samplerate, sound.channels)
    )


def _unfinished_wav_data(file: BinaryIO, size: int) -> int | None:
    """Where the samples begin, if there are more of them than the header says."""
    file.seek(0)
    header = file.read(12)
    if header[:4] + header[8:] != b"RIFFWAVE":
        return None
    while len(chunk := file.read(8)) == 8:
        kind, length = struct.unpack("<4sI", chunk)
        start = file.tell()
        file.seek(length + length % 2, os.SEEK_CUR)
        if kind == b"data":
            after = file.read(8)
            is_chunk = after[:4].replace(b" ", b"x").replace(b"_", b"x").isalnum()
            fits = int.from_bytes(after[4:], "little") <= size - file.tell()
            return None if len(after) < 8 or (is_chunk and fits) else start
    return None


def _states_its_length(mp3: BinaryIO) -> bool:
    mp3.seek(0)
    head = mp3.read(10)
    if head.startswith(b"ID3"):
        mp3.seek(sum(byte << 7 * place for place, byte in enumerate(head[:5:-1])), os.SEEK_CUR)
    frame = mp3.read(64)
    return b"Xing" in frame or b"Info" in frame


def _file_blocks(sound: _Sound) -> Iterator[Block]:
    frames = min(_BLOCK_SECONDS * sound.samplerate, _MOST_IN_BLOCK // sound.channels)
    is_float = sound.subtype in ("FLOAT", "DOUBLE")
    done = 0
    while True:
        block = np.zeros((frames, sound.channels), np.float32)
        try:
            block = sound.read(out=block)
        except soundfile.LibsndfileError:
            # What was read before the fault may hold a call.
            block = np.trim_zeros(block.ravel(), "b")
            block = block[: len(block) // sound.channels * sound.channels]
            yield block.reshape(-1, sound.channels)
            seconds = (done + len(block) // sound.channels) / sound.samplerate
            raise UnreadableError(f"the file is broken after {seconds:.1f} s") from None
        if not len(block):
            break
        done += len(block)
        yield np.where(abs(block) < _LOUDEST, block, 0) if is_float else block
    if not done:
        raise UnreadableError("the file holds no audio")


def _from_pipe(pipe: BinaryIO, rate: int) -> Recording:
    # Unbuffered, so that nothing lies in a buffer while `select` waits for more.
    stream = _Pipe(pipe.fileno())
    channels = 1
    if not stream.head:
        raise UnreadableError("there is no audio in it")
    if stream.head.startswith(tuple(_COMPRESSED.values())):
        raise UnreadableError("a pipe takes raw or WAV audio of 16 bits; give this as a file")
    if stream.head.startswith(b"RIFF"):
        try:
            with wave.open(stream, "rb") as header:  # type: ignore[call-overload]
                channels, width, rate = header.getparams()[:3]
        except (wave.Error, EOFError):
            width = 0
        if width != 2:
            raise UnreadableError("a pipe takes WAV audio of 16 bits only; give this as a file")
    return Recording(channels, None, _at_8_khz(stream.blocks(channels), rate, channels))


class _Pipe:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.head = b""
        self.head = self.read(4)

    def read(self, count: int) -> bytes:
        data, self.head = self.head[:count], self.head[count:]
        while len(data) < count and (more := os.read(self._descriptor, count - len(data))):
            data += more
        return data

    def blocks(self, channels: int) -> Iterator[Block]:
        pcm = self.head
        while more := os.read(self._descriptor, _PIPE_BYTES):
            pcm += more
            whole = len(pcm) - len(pcm) % (2 * channels)
            if whole:
                yield to_samples(pcm[:whole]).reshape(-1, channels)
            pcm = pcm[whole:]
            if not select.select([self._descriptor], [], [], _PAUSE_SECONDS)[0]:
                yield np.empty((0, channels), np.float32)


def _at_8_khz(blocks: Iterable[Block], rate: int, channels: int) -> Iterator[Block]:
    if rate < _LOWEST_RATE:
        raise UnreadableError(f"{rate} samples a second are too few; {_LOWEST_RATE} is the least")
    if rate == SAMPLE_RATE:
        yield from blocks
        return
    import soxr

    resampler = soxr.ResampleStream(rate, SAMPLE_RATE, channels, quality="MQ")
    for block in blocks:
        # A pause lets out what the resampler holds back, which may be the end of a call.
        resampled = resampler.resample_chunk(block, last=not len(block))
        if len(resampled):
            yield resampled
        if not len(block):
            resampler.clear()
            yield block
    yield resampler.resample_chunk(np.empty((0, channels), np.float32), last=True)
