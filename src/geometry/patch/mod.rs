//! Bicubic patches.
