"""Answers a `Peer`: the first line of input describes the job, and each further one asks for timed work."""

import importlib
import json
import os
import sys
import time


def main(name: str) -> None:
    # Whatever the peer prints goes to the error stream, and not among the answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    given = json.loads(sys.stdin.readline())
    try:
        work = importlib.import_module(f"benchmarks.peers.{name}").prepare(**given)
    except ModuleNotFoundError as error:
        print(json.dumps(str(error)), file=answers, flush=True)
        return
    print(json.dumps(None), file=answers, flush=True)
    for line in sys.stdin:
        arguments, began = json.loads(line), time.process_time()
        result = work(*arguments)
        print(json.dumps([time.process_time() - began, result]), file=answers, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
