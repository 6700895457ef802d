//! Tests of film.
