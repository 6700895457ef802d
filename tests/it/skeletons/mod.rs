//! Tests of skeletons.
