"""What every stage uses: errors, progress, wording, package checks and array helpers."""
