//! Skeletons as a scene writes them.

use super::values::Positive;

/// What a material says about the skins of skeletons that wear it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Field {
    pub radius: Option<Positive>,
}
