"""Taking up a model that has been trained or exported again."""

import threading
import time
from collections.abc import Callable

from nerlab.errors import log
from nerlab.inference.server.service import Service
from nerlab.inference.tagging.tagger import Tagger

_PERIOD = 1  # seconds between two looks


def watch(service: Service, stamp: Callable[[], object], loaded: object, load: Callable[[], Tagger]) -> None:
    """In a thread, load the model again whenever its `stamp` has changed from `loaded` and then held still."""

    def run(loaded: object) -> None:
        seen = loaded
        while True:
            time.sleep(_PERIOD)
            before = seen
            seen = stamp()
            if seen == loaded or seen != before:
                continue
            loaded = seen
            try:
                service.tagger = load()
            except Exception as error:  # whatever is wrong with the new model, the old one goes on serving
                log.warning(f"the changed model cannot be loaded, so the old one stays: {error}")
            else:
                log.info("Loaded the changed model")

    threading.Thread(target=run, args=[loaded], daemon=True).start()
