//! Elimination by reduction to the product, written once over [`Field`].

use crate::field::{Word, Zp};
use crate::mul::Domain;

/// A domain that can be eliminated over. Every method has a default, which a domain may replace
/// with a faster base case.
pub trait Field: Domain {}

impl<W: Word> Field for Zp<W> {}
