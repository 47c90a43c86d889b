//! Crout's elimination of a narrow panel. Each column of L and each row of U is one linear
//! combination of those before it, so every entry is reduced once. L is held transposed, and no
//! row moves until the end: what is left of a column is zero in the rows of earlier pivots, and
//! its first other entry is the next pivot.

use super::moves::{permute_rows, transposed};
use super::triangular::Action;
use super::{Field, Permutation, Pivots, Side, Triangle, not_a_field};
use crate::context::Context;
use crate::error::Result;
use crate::matrix::{Mat, MatMut};

/// Of a tall panel, this many rows more than its columns are tried first.
const SPARE_ROWS: usize = 16;

/// The default of [`Field::factor_panel`]. If the first few rows of a tall panel have a pivot for
/// every column, then the other rows of L solve a triangular system.
pub(super) fn factor<F: Field>(
    ctx: &Context,
    ring: &F,
    mut a: MatMut<'_, F::Cell>,
) -> Result<Pivots> {
    let (n, height) = (a.cols(), a.cols() + SPARE_ROWS);
    if a.rows() / height > ctx.cutoff(F::INVERTING) {
        let (top, rest) = a.view_mut().split_rows(height);
        let mut trial = ring.owned(top.view())?;
        let pivots = eliminate(ctx, ring, trial.view_mut())?;
        if pivots.rank() == n {
            ring.copy(top, trial.view());
            Action::Solve.run(
                ctx,
                ring,
                Side::Right,
                Triangle::U,
                trial.view().block(..n, ..),
                rest,
            )?;
            return Ok(pivots);
        }
    }
    eliminate(ctx, ring, a)
}

fn eliminate<F: Field>(ctx: &Context, ring: &F, mut a: MatMut<'_, F::Cell>) -> Result<Pivots> {
    let ((m, n), cpu) = (a.shape(), ctx.cpu());
    let most = m.min(n);
    let mut pivots = Pivots { rows: Vec::with_capacity(most), cols: Vec::with_capacity(most) };
    let (mut lower, mut upper) = (transposed(ctx, ring, a.view())?, Mat::zeros(most, n)?);
    let mut coefficients = Vec::with_capacity(most);
    for j in 0..n {
        let k = pivots.rank();
        if k == m {
            break;
        }
        ctx.check()?;
        let (done, rest) = lower.view_mut().split_rows(j);
        let mut column = rest.into_block(..1, ..);
        coefficients.clear();
        coefficients.extend((0..k).map(|l| ring.get(upper.row(l), j)));
        ring.combine(cpu, column.view_mut(), &coefficients, done.view().block(..k, ..));
        let Some(i) = ring.first_nonzero(column.row(0), 0..m) else { continue };
        let reciprocal = ring.inv(&ring.get(column.row(0), i)).ok_or_else(|| not_a_field(ring))?;
        ring.scale(cpu, column.view_mut(), &reciprocal);
        coefficients.clear();
        coefficients.extend((0..k).map(|l| ring.get(done.row(l), i)));
        if k < j {
            ring.copy(done.into_block(k..=k, ..), column.view());
        }

        let (done, rest) = upper.view_mut().split_rows(k);
        let mut row = rest.into_block(..1, ..);
        ring.copy(row.view_mut(), a.view().block(i..=i, ..));
        ring.combine(cpu, row, &coefficients, done.view());
        pivots.rows.push(i);
        pivots.cols.push(j);
    }

    let rank = pivots.rank();
    if rank < n {
        ring.clear(lower.view_mut().into_block(rank.., ..));
    }
    ring.transpose(cpu, a.view_mut(), lower.view());
    let rows = Permutation::fronting(&pivots.rows)?;
    permute_rows(ctx, ring, a.view_mut(), &rows)?;
    let cols = Permutation::fronting(&pivots.cols)?;
    for k in 0..rank {
        let (to, from, fixed) = (a.row_mut(k), upper.row(k), cols.head().len().max(k));
        (k..fixed).for_each(|j| ring.set(to, j, ring.get(from, cols.source(j))));
        ring.copy_entries(to, fixed, from, fixed, n - fixed);
    }
    Ok(pivots)
}
