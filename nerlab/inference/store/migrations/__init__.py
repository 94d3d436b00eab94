"""All that is known of earlier formats. Whatever is opened is brought to today's format here, once, by its version.

To change a format, raise `saved.FORMAT_VERSION`, and add to each table what the earlier releases did.
"""

from nerlab.inference.store.migrations.models import current_about, current_files
from nerlab.inference.store.migrations.runs import current_record

__all__ = ["current_about", "current_files", "current_record"]
