//! Writes scene files.
