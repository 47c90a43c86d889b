//! Transposition of matrices with one entry in a cell, by square tiles that stay in cache.

use super::{Cell, MatMut, MatRef};
use crate::context::spans;

const TILE: usize = 32;

/// `dst ← srcᵀ`.
pub fn transpose<T: Cell>(mut dst: MatMut<'_, T>, src: MatRef<'_, T>) {
    assert!(T::LANES == 1 && dst.shape() == (src.cols(), src.rows()));
    for rows in spans(src.rows(), TILE) {
        for j in 0..src.cols() {
            let column = src.as_ptr().wrapping_add(j);
            for (x, i) in dst.row_mut(j)[rows.clone()].iter_mut().zip(rows.clone()) {
                // SAFETY: `i` is a row of `src` and `j` a column.
                x.clone_from(unsafe { &*column.add(i * src.stride()) });
            }
        }
    }
}
