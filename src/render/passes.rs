//! Channels beside the colour, for a compositor.
