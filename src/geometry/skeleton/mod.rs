//! Convolution surfaces.
