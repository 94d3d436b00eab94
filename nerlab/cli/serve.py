"""Answer HTTP requests with a model. For example: nerlab serve runs/my-run"""

import argparse
import os
import signal
import socket
from functools import partial
from typing import Any

from nerlab.cli import options as shared
from nerlab.errors import NerlabError, log, require

_GRACE = 15  # seconds that the requests in hand get, once the server is told to stop


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    parser.add_argument("--host", default="127.0.0.1", help="%(default)s; 0.0.0.0 lets other machines in")
    parser.add_argument("--no-token", action="store_true", help="let other machines in without NERLAB_TOKEN")
    parser.add_argument("--port", type=int, default=8000, help="%(default)s; 0 takes any that is free")
    parser.add_argument("--max-bytes", type=shared.count, default=10_000_000, metavar="N", help="in a body; 10 MB")
    parser.add_argument(
        "--max-queue", type=shared.count, default=256, metavar="N", help="requests in hand; %(default)s"
    )
    parser.add_argument("--reload", action="store_true", help="load the model again whenever it changes")
    shared.add_join_lines(parser)


def _listener(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except (OSError, OverflowError) as error:
        raise NerlabError(f"cannot listen on {host}:{port} ({error}). Choose another --host or --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _warm_tagger(options: argparse.Namespace) -> Any:
    """Loaded, and with its kernels compiled. A language model is asked nothing that the user did not send."""
    tagger = shared.tagger(options)
    seen = sorted(tagger.recogniser.seen or ())
    is_free = not (tagger.recogniser.keeps_answers or tagger.referral)
    tagger.recogniser.warm_up()
    tagger.predict([*seen[:50], "南京市长江大桥. Warm up."] if is_free else [], threshold=options.threshold)
    return tagger


def run(options: argparse.Namespace) -> None:
    uvicorn = require("uvicorn", "serve")
    require("fastapi", "serve")
    require("prometheus_client", "serve")
    from nerlab.inference.server import access, reloading
    from nerlab.inference.server.app import create_app
    from nerlab.inference.server.connections import BoundedProtocol
    from nerlab.inference.tagging.loading import stamp

    secret = os.environ.get(access.VARIABLE, "").strip() or None
    if secret and options.no_token:
        raise NerlabError(f"--no-token was given, but {access.VARIABLE} is set. Leave out one of them.")
    if not (secret or options.no_token or access.is_loopback(options.host)):
        remedy = f"Set {access.VARIABLE} to a secret, or add --no-token if that is meant."
        raise NerlabError(f"on {options.host}, anyone who can reach this machine could use the model. {remedy}")
    model_stamp = partial(stamp, options.model, *options.add_words or (), *options.rules or ())
    loaded = model_stamp()
    app = create_app(
        _warm_tagger(options),
        max_bytes=options.max_bytes,
        max_queue=options.max_queue,
        secret=secret,
        is_local=not options.no_token,
        threshold=options.threshold,
        join_lines=options.join_lines,
    )
    if options.reload:
        reloading.watch(app.state.service, model_stamp, loaded, partial(_warm_tagger, options))
    config = uvicorn.Config(
        app, http=BoundedProtocol, log_level="warning", access_log=False, timeout_graceful_shutdown=_GRACE
    )
    server = uvicorn.Server(config)
    with _listener(options.host, options.port) as listener:
        for number in (signal.SIGINT, signal.SIGTERM):  # uvicorn raises them again once it has finished
            signal.signal(number, server.handle_exit)
        host = f"[{options.host}]" if ":" in options.host else options.host
        log.info(f"Serving {options.model} at http://{host}:{listener.getsockname()[1]}")
        server.run([listener])
