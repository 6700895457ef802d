//! Reads the entities back into a document.
