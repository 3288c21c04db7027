"""The `bezview` command: argument handling and nothing else."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence

from renderer.cli.messages import OUT_OF_MEMORY, print_message
from renderer.support.errors import RendererError, RendererWarning
from renderer.support.signals import interruptible

_INTERRUPTED = 130  # 128 + SIGINT, as shells report it


def main(arguments: Sequence[str] | None = None) -> int:
    # Our matrices are small, so BLAS threads would only slow the start and compete with OpenGL.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing creates many objects and no garbage, so the collector can run less often.
    gc.set_threshold(50_000)
    # Python searches every object for cycles once more as it exits, which frees nothing of use.
    atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings(), interruptible(termination=False):
            warnings.simplefilter("always", RendererWarning)
            warnings.showwarning = lambda message, *details: print_message(f"warning: {message}")
            from renderer.cli.arguments import parse

            command = parse(list(sys.argv[1:] if arguments is None else arguments))
            status: int = command.run(command) or 0
            return status
    except RendererError as error:
        print_message(str(error))
    except MemoryError:
        print_message(OUT_OF_MEMORY)
    except BrokenPipeError:
        pass  # as in `bezview info | head`: the reader has what it wanted
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 1
