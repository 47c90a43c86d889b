//! Elimination over GF(2).

use super::Field;
use crate::tiny::Gf2;

impl Field for Gf2 {}
