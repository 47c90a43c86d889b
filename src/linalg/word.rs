//! The base cases modulo a word-size `p`.

use num_bigint::BigUint;

use super::Field;
use crate::field::{Word, Zp};

impl<W: Word> Field for Zp<W> {
    const RESIDUES: bool = true;

    fn order(&self) -> BigUint {
        self.modulus().get().into()
    }

    fn representative(&self, x: &W) -> BigUint {
        x.bits().into()
    }
}
