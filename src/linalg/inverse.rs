//! The inverse `U⁻¹L⁻¹Pᵀ` in place, in as many operations as one product: each factor is inverted
//! where it lies, and then the two are multiplied (Dumas, Giorgi and Pernet, 2008).

use super::moves::permute_columns;
use super::triangular::{Action, halve};
use super::{Field, Permutation, Side, Triangle, on_pool, substitution};
use crate::context::Context;
use crate::error::Result;
use crate::kernel::Update;
use crate::matrix::MatMut;

/// The default of [`Field::invert`].
pub(super) fn invert<F: Field>(
    ctx: &Context,
    ring: &F,
    mut a: MatMut<'_, F::Cell>,
) -> Result<usize> {
    on_pool::<F, _>(ctx, a.shape(), |ctx| {
        let (n, pivots) = (a.rows(), ring.factor(ctx, a.view_mut())?);
        if pivots.rank() == n && n > 0 {
            invert_packed(ctx, ring, a.view_mut(), 0, n)?;
            permute_columns(ctx, ring, a, 0, &Permutation::fronting(&pivots.rows)?.inverse()?)?;
        }
        Ok(pivots.rank())
    })
}

/// `a ← (LU)⁻¹` for the factors packed in `a`, of which `done` rows of `total` came before.
///
/// With `S = (L₂₂U₂₂)⁻¹`, `X = U₁₁⁻¹U₁₂` and `Y = L₂₁L₁₁⁻¹`, the inverse has the blocks
/// `(L₁₁U₁₁)⁻¹ + XSY`, `−XS`, `−SY` and `S`.
fn invert_packed<F: Field>(
    ctx: &Context,
    ring: &F,
    mut a: MatMut<'_, F::Cell>,
    done: usize,
    total: usize,
) -> Result<()> {
    let n = a.rows();
    let Some(half) = halve::<F::Cell>(n, ctx.cutoff(F::TRIANGLE)) else {
        let mut inverse = substitution::inverse(ctx, ring, Triangle::L, a.view())?;
        ring.solve_triangle(ctx, Side::Left, Triangle::U, a.view(), inverse.view_mut())?;
        ring.copy(a.view_mut(), inverse.view());
        return ctx.report("inversion", (done + n) as u64, total as u64);
    };
    let [mut a11, mut x, mut y, mut a22] = a.quarters(half, half);
    let solve = |side, triangle, t: &MatMut<'_, F::Cell>, b: &mut MatMut<'_, F::Cell>| {
        Action::Solve.run(ctx, ring, side, triangle, t.view(), b.view_mut())
    };
    // XSY = (X U₂₂⁻¹)(L₂₂⁻¹ Y), and each of those is halfway to XS or SY.
    solve(Side::Left, Triangle::U, &a11, &mut x)?;
    solve(Side::Right, Triangle::L, &a11, &mut y)?;
    invert_packed(ctx, ring, a11.view_mut(), done, total)?;
    solve(Side::Right, Triangle::U, &a22, &mut x)?;
    solve(Side::Left, Triangle::L, &a22, &mut y)?;
    ring.gemm(ctx, a11, x.view(), y.view(), Update::Add)?;
    solve(Side::Right, Triangle::L, &a22, &mut x)?;
    solve(Side::Left, Triangle::U, &a22, &mut y)?;
    let minus_one = ring.neg(&ring.one());
    if minus_one != ring.one() {
        ring.scale(ctx.cpu(), x, &minus_one);
        ring.scale(ctx.cpu(), y, &minus_one);
    }
    invert_packed(ctx, ring, a22.view_mut(), done + half, total)
}
