//! Catmull's subdivision renderer.

use super::{Cancelled, Film, Job};

impl Job<'_> {
    pub(super) fn subdivide(&self, film: &mut Film) -> Result<(), Cancelled> {
        self.trace(film)
    }
}
