//! Powers of a matrix, by a sliding window over the exponent, with Bodrato's cheaper squaring.

use num_bigint::BigUint;

use super::{Domain, Options};
use crate::cascade::Level;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::kernel::Update;
use crate::matrix::{Mat, MatRef};

/// `a` to the power `exponent`.
pub fn power<D: Domain>(
    ctx: &Context,
    ring: &D,
    a: MatRef<'_, D::Cell>,
    exponent: &BigUint,
) -> Result<Mat<D::Cell>> {
    let (n, bits) = (a.rows(), exponent.bits());
    if a.cols() != n {
        return Err(Error::Value(format!("a power needs a square matrix, not {n}×{}", a.cols())));
    }
    if bits == 0 {
        return ring.identity(n);
    }
    let squaring = Options { further: Some(Level::Bodrato), ..Options::AUTO };
    let square = |c: &mut Mat<D::Cell>, x: MatRef<'_, D::Cell>| {
        ctx.check()?;
        ring.multiply(ctx, c.view_mut(), [x.into(), x.into()], Update::Set, &squaring)
    };
    // A window of w bits costs 2^(w−1) products and as many matrices, and then one product for
    // every w + 1 bits.
    let window = if exponent.count_ones() <= 8 { 1 } else { 2 + u64::from(bits > 32) };
    let mut spare = Mat::zeros(n, n)?;
    let mut odd_powers = Vec::new();
    if window > 1 {
        square(&mut spare, a)?;
        for _ in 1..1 << (window - 1) {
            let next = ring.product(ctx, odd_powers.last().map_or(a, Mat::view), spare.view())?;
            odd_powers.push(next);
        }
    }
    // The longest window below bit `top` that ends in a one: its lowest bit, and that power of `a`.
    let take = |top: u64| {
        let low = (top.saturating_sub(window)..top).find(|&bit| exponent.bit(bit)).unwrap_or(top);
        let value =
            (low..top).rev().fold(0, |value, bit| 2 * value + usize::from(exponent.bit(bit)));
        (low, (value / 2).checked_sub(1).map_or(a, |index| odd_powers[index].view()))
    };
    let (mut done, first) = take(bits);
    let mut result = ring.owned(first)?;
    while done > 0 {
        let (low, factor) = if exponent.bit(done - 1) {
            let (low, factor) = take(done);
            (low, Some(factor))
        } else {
            (done - 1, None)
        };
        for _ in low..done {
            square(&mut spare, result.view())?;
            std::mem::swap(&mut result, &mut spare);
        }
        if let Some(factor) = factor {
            ring.gemm(ctx, spare.view_mut(), result.view(), factor, Update::Set)?;
            std::mem::swap(&mut result, &mut spare);
        }
        done = low;
        ctx.report("squaring", bits - done, bits)?;
    }
    Ok(result)
}
