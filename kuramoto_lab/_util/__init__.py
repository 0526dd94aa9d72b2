"""What every folder uses: errors, reports, progress and compilation. No notebook needs it."""
