//! Products from the caller's 64-bit words into the caller's result, with no copies: packing
//! converts the entries, and storing widens them.

use super::call::THIN;
use super::{Domain, remembered};
use crate::arch::{Cpu, Format};
use crate::context::{Context, spans};
use crate::error::Result;
use crate::field::{Modulus, Zp};
use crate::gemm::Shape;
use crate::gemm::recipe::{Recipe, Split};
use crate::kernel::{Encoded, Kernel, Update};
use crate::matrix::{Buffer, MatMut, MatRef, Strided};

/// The most terms of a small product, whatever its shape.
const MOST_TERMS: f64 = 64.0 * 64.0 * 64.0;
/// The longest sums in one. Packing takes narrow rows of B one by one, which a copy avoids
/// (`benches/sweep.py shapes`).
const MOST_DEPTH: usize = 512;

/// Beyond so many entries in A, B and C, the passes over narrower copies make up for the copying
/// (`benches/run.py grid`). A small product has so many only if it is thin. The fastest kernels
/// leave less time in which to prefetch wide rows.
#[inline]
fn most_entries(cpu: Cpu, small: bool) -> f64 {
    let fast = || Kernel::new(cpu, Format::Bytes).is_some_and(|kernel| kernel.rate() > 100.0);
    let order = if small {
        64.0
    } else if fast() {
        500.0
    } else {
        1100.0
    };
    3.0 * order * order
}

/// Whether a product is small, and not empty.
#[inline]
pub(crate) fn is_small([a, b]: [Strided<'_>; 2]) -> bool {
    let shape = Shape { m: a.rows(), k: a.cols(), n: b.cols() };
    (1.0..=MOST_TERMS).contains(&shape.volume()) && shape.k <= MOST_DEPTH
}

/// The bits that `bits` gives for any entry of either factor.
#[inline(always)]
fn union(cpu: Cpu, factors: [MatRef<'_, u64>; 2], bits: impl Fn(u64) -> u64) -> [u64; 2] {
    cpu.vectorize(
        #[inline(always)]
        move || {
            let mut all = [0; 2];
            for (all, words) in all.iter_mut().zip(factors) {
                let rows = if words.is_dense() { words.flatten() } else { words };
                for i in 0..rows.rows() {
                    *all |= rows.row(i).iter().fold(0, |all, &x| all | bits(x));
                }
            }
            all
        },
    )
}

#[inline]
fn signed_words(factors: [Strided<'_>; 2]) -> Option<[MatRef<'_, u64>; 2]> {
    Some([factors[0].as_view::<i64>()?.reinterpret(), factors[1].as_view::<i64>()?.reinterpret()])
}

/// Makes `c ← ab` and gives true, if that is faster without copies and the factors are rows of
/// residues in `i64`.
pub(crate) fn in_place(
    ctx: &Context,
    modulus: &Modulus,
    c: MatMut<'_, u64>,
    factors: [Strided<'_>; 2],
) -> Result<bool> {
    let Some(words @ [a, b]) = signed_words(factors) else { return Ok(false) };
    let (shape, ring, small) = (Shape::of(a, b), &Zp::new(*modulus), is_small(factors));
    // Tiny fields are sliced from bytes, and a thin product is converted in strips.
    let most = most_entries(ctx.cpu(), small);
    let few = shape.areas().iter().sum::<f64>() <= most || modulus.largest() >> 32 > 0;
    if !(few && (small || (modulus.get() > 7 && shape.least() >= THIN))) {
        return Ok(false);
    }
    // One of x and this less x is negative, unless x is a residue.
    let largest = modulus.largest().min(i64::MAX as u64);
    let rows = shape.m.max(shape.k);
    for band in spans(rows, if small { rows } else { THIN }) {
        let parts = words.map(|x| x.block(band.start.min(x.rows())..band.end.min(x.rows()), ..));
        let [left, right] = union(
            ctx.cpu(),
            parts,
            #[inline(always)]
            |x| x | largest.wrapping_sub(x),
        );
        if (left | right) >> 63 != 0 {
            return Ok(false);
        }
        ctx.check()?;
    }
    if small {
        return remembered::multiply(ctx, ring, c, words, Update::Set);
    }
    ring.gemm(ctx, c, a, b, Update::Set).map(|()| true)
}

/// `c ← ab` for a product that [`is_small`], from integers of any type.
pub(crate) fn from_any(
    ctx: &Context,
    modulus: &Modulus,
    mut c: MatMut<'_, u64>,
    factors @ [a, b]: [Strided<'_>; 2],
) -> Result<()> {
    if in_place(ctx, modulus, c.view_mut(), factors)? {
        return Ok(());
    }
    let (ring, mut words) = (Zp::new(*modulus), Buffer::zeros((a.rows() + b.cols()) * a.cols())?);
    let room = &mut &mut words[..];
    let [mut x, mut y] = factors.map(|factor| MatMut::carve(room, factor.rows(), factor.cols()));
    ring.read(ctx.cpu(), x.view_mut(), a)?;
    ring.read(ctx.cpu(), y.view_mut(), b)?;
    ring.gemm(ctx, c, x.view(), y.view(), Update::Set)
}

/// [`in_place`] over Z, for a product that [`is_small`] and whose entries are sure to fit `i64`.
pub(crate) fn over_integers(
    ctx: &Context,
    c: MatMut<'_, u64>,
    factors: [Strided<'_>; 2],
) -> Result<bool> {
    let Some(words @ [a, b]) = signed_words(factors) else { return Ok(false) };
    let sizes = union(
        ctx.cpu(),
        words,
        #[inline(always)]
        |x| (x as i64).unsigned_abs(),
    );
    let term = sizes[0].checked_mul(sizes[1]);
    let Some(bound) = term.and_then(|term| term.checked_mul(a.cols() as u64)) else {
        return Ok(false);
    };
    let ring = &Zp::new(Modulus::WRAPPING);
    let floats = Kernel::new(ctx.cpu(), Format::F64)
        .filter(|_| bound >> 53 == 0 && Shape::of(a, b).volume() > 200.0);
    match floats
        .and_then(|kernel| Recipe::sized::<u64>(kernel, Split::Whole, ring.modulus(), sizes))
    {
        Some(recipe) => recipe.multiply(ctx, 0, c, words, Update::Set).map(|()| true),
        None if bound >> 63 == 0 => remembered::multiply(ctx, ring, c, words, Update::Set),
        None => Ok(false),
    }
}
