"""One source to several outputs that come and go: recordings, streams and viewers."""
