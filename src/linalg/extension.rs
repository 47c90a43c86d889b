//! Elimination over GF(p^k): the defaults, with the field's own combinations of rows.

use super::Field;
use crate::field::Word;
use crate::field::extension::Gf;
use crate::isa::Cpu;
use crate::kernel::Sign;
use crate::matrix::{MatMut, MatRef};

impl<W: Word> Field for Gf<W> {
    fn combine(&self, cpu: Cpu, mut row: MatMut<'_, W>, coefficients: &[W], rows: MatRef<'_, W>) {
        self.accumulate(cpu, row.row_mut(0), Sign::Minus, coefficients, rows);
    }
}
