"""Answer HTTP requests with a model. For example: nerlab serve runs/my-run"""

import argparse
import signal
import socket

from nerlab.cli import options as shared
from nerlab.errors import NerlabError, log, require


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    parser.add_argument("--host", default="127.0.0.1", help="%(default)s; 0.0.0.0 lets other machines in")
    parser.add_argument("--port", type=int, default=8000, help="%(default)s; 0 takes any that is free")
    parser.add_argument("--max-bytes", type=shared.count, default=10_000_000, metavar="N", help="in a body; 10 MB")
    parser.add_argument(
        "--max-queue", type=shared.count, default=256, metavar="N", help="requests in hand; %(default)s"
    )


def _listener(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except (OSError, OverflowError) as error:
        raise NerlabError(f"cannot listen on {host}:{port} ({error}). Choose another --host or --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run(options: argparse.Namespace) -> None:
    uvicorn, _ = (require(name, "serve") for name in ("uvicorn", "fastapi"))
    from nerlab.inference.server.app import create_app

    tagger = shared.tagger(options)
    warm_up = [*tagger.spec.entities[:50], "南京市长江大桥. Warm up."]  # which compiles the kernels
    tagger.predict(warm_up, threshold=options.threshold)
    app = create_app(tagger, max_bytes=options.max_bytes, max_queue=options.max_queue, threshold=options.threshold)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", access_log=False))
    with _listener(options.host, options.port) as listener:
        for number in (signal.SIGINT, signal.SIGTERM):  # uvicorn raises them again once it has finished
            signal.signal(number, server.handle_exit)
        host = f"[{options.host}]" if ":" in options.host else options.host
        log.info(f"Serving {options.model} at http://{host}:{listener.getsockname()[1]}")
        server.run([listener])
