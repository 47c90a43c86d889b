//! The product for callers whose left factor is often a single row.

use super::Field;
use crate::context::Context;
use crate::error::Result;
use crate::kernel::{Sign, Update};
use crate::matrix::{MatMut, MatRef};

/// With up to this many rows, combining the rows of the right factor beats packing it.
const FEW_ROWS: usize = 3;

/// [`gemm`](crate::mul::Domain::gemm).
pub(super) fn product<F: Field>(
    ctx: &Context,
    ring: &F,
    mut c: MatMut<'_, F::Cell>,
    a: MatRef<'_, F::Cell>,
    b: MatRef<'_, F::Cell>,
    update: Update,
) -> Result<()> {
    if a.rows() > FEW_ROWS || b.cols() < 8 {
        return ring.gemm(ctx, c, a, b, update);
    }
    if update == Update::Set {
        ring.clear(c.view_mut());
    }
    for i in 0..a.rows() {
        let entries = (0..a.cols()).map(|l| ring.get(a.row(i), l));
        let coefficients: Vec<_> =
            entries.map(|x| if update.sign() == Sign::Plus { ring.neg(&x) } else { x }).collect();
        ring.combine(ctx.cpu(), c.block_mut(i..=i, ..), &coefficients, b);
    }
    ctx.check()
}
