//! The product of small entries in `f64`, which is exact while no sum exceeds 2⁵³.

use crate::context::{Context, spans};
use crate::error::Result;
use crate::gemm::{Shape, float};
use crate::integer::matrix::{Ints, IntsMut, RUN, Size};
use crate::matrix::{Cell, Mat, MatMut};
use crate::mul::{Options, Report, numeric};

fn convert<T: Cell>(
    ctx: &Context,
    dst: MatMut<'_, T>,
    src: Ints<'_>,
    entry: impl Fn(i64) -> T + Sync,
) -> Result<()> {
    dst.for_each_band(ctx, 2.0, |rows, mut band| {
        let mut spare = [0; RUN];
        // Runs are outermost for a Fortran array, so that its lines are used before they leave.
        let turned = matches!(src, Ints::Words(view) if view.is_column_major());
        for strip in spans(src.cols(), if turned { 32 } else { src.cols() }) {
            for (i, row) in rows.clone().enumerate() {
                for run in spans(strip.len(), RUN) {
                    let cols = strip.start + run.start..strip.start + run.end;
                    let (dst, src) =
                        (&mut band.row_mut(i)[cols.clone()], src.words(row, cols, &mut spare));
                    ctx.cpu().vectorize(
                        #[inline(always)]
                        || {
                            for (d, &x) in dst.iter_mut().zip(src) {
                                *d = entry(x);
                            }
                        },
                    );
                }
            }
        }
        Ok(())
    })
}

pub(super) fn settle<T: Cell + Copy>(
    ctx: &Context,
    c: MatMut<'_, i64>,
    z: &Mat<T>,
    entry: impl Fn(&mut i64, T) + Sync,
) -> Result<()> {
    c.for_each_band(ctx, 2.0, |rows, mut band| {
        ctx.cpu().vectorize(
            #[inline(always)]
            || {
                for (i, row) in rows.enumerate() {
                    for (d, &z) in band.row_mut(i).iter_mut().zip(z.row(row)) {
                        entry(d, z);
                    }
                }
            },
        );
        Ok(())
    })
}

/// About how many cycles [`multiply`] takes, if it is exact: `k·|a|·|b| ≤ 2⁵³`.
pub(super) fn cycles(shape: Shape, [a, b]: [Size; 2]) -> Option<f64> {
    let term = u128::from(a.largest.max(1)) * u128::from(b.largest.max(1));
    let padded = |len: usize| len.div_ceil(8) as f64 * 8.0;
    let product = padded(shape.m) * shape.k as f64 * padded(shape.n) / <f64 as float::Gemm>::RATE;
    (term.saturating_mul(shape.k as u128) <= 1 << 53)
        .then(|| 1_500.0 + product + 3.0 * shape.areas().iter().sum::<f64>())
}

pub(super) fn report(ctx: &Context, shape: Shape) -> Report {
    let copies =
        [shape.a(), shape.b(), shape.c()].map(|(rows, cols)| Mat::<f64>::bytes(rows, cols));
    let bytes =
        copies.into_iter().fold(ctx.threads() * float::bytes::<f64>(shape), usize::saturating_add);
    Report::leaf(shape, "f64 on matrixmultiply".into(), "no reduction".into(), bytes)
}

pub(super) fn multiply(ctx: &Context, c: MatMut<'_, i64>, a: Ints<'_>, b: Ints<'_>) -> Result<()> {
    let ((m, k), n) = (a.shape(), b.cols());
    let (mut x, mut y, mut z) = (Mat::zeros(m, k)?, Mat::zeros(k, n)?, Mat::zeros(m, n)?);
    for (dst, src) in [(&mut x, a), (&mut y, b)] {
        convert(ctx, dst.view_mut(), src, |x| x as f64)?;
    }
    numeric::multiply(ctx, z.view_mut(), x.view(), y.view(), &Options::CLASSICAL)?;
    settle(ctx, c, &z, |d, z| *d = z as i64)
}

/// Lets `task` write words, whatever `c` holds.
pub(super) fn in_words(
    c: IntsMut<'_>,
    task: impl FnOnce(MatMut<'_, i64>) -> Result<()>,
) -> Result<()> {
    match c {
        IntsMut::Words(view) => task(view),
        IntsMut::Big(mut view) => {
            let mut words = Mat::zeros(view.rows(), view.cols())?;
            task(words.view_mut())?;
            for i in 0..view.rows() {
                view.row_mut(i).iter_mut().zip(words.row(i)).for_each(|(d, &x)| *d = x.into());
            }
            Ok(())
        }
    }
}
