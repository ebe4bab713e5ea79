"""What knows nothing of video: errors, typed options, threads and text files."""
