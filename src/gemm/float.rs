//! The floating-point path of Dumas, Gautier and Pernet (2002): balanced residues are multiplied
//! as floats, which is exact while no value exceeds the mantissa, and reduced once at the end.

use super::Shape;
use crate::context::{Context, spans};
use crate::error::Result;
use crate::field::{Float, Modulus, Word};
use crate::isa::Cpu;
use crate::kernel::Update;
use crate::matrix::{MatMut, MatRef};

/// A float that the `matrixmultiply` crate multiplies.
pub trait Gemm: Float {
    /// About how many multiply-adds it does in a cycle.
    const RATE: f64 = 48.0 / size_of::<Self>() as f64;
    /// Its routine, as in BLAS.
    const GEMM: Routine<Self>;
}

#[rustfmt::skip]
type Routine<F> = unsafe fn(
    usize, usize, usize, F, *const F, isize, isize, *const F, isize, isize, F, *mut F, isize, isize,
);

impl Gemm for f32 {
    const GEMM: Routine<f32> = matrixmultiply::sgemm;
}

impl Gemm for f64 {
    const GEMM: Routine<f64> = matrixmultiply::dgemm;
}

/// The bytes that [`multiply`] allocates, at most: `matrixmultiply` packs 256 terms of 64 rows and
/// of 1024 columns, padded to its tiles.
pub fn bytes<F: Gemm>(shape: Shape) -> usize {
    shape.k.min(256) * (shape.m.min(64) + shape.n.min(1024) + 64) * size_of::<F>()
}

/// `c ← ab`, `c + ab` or `c − ab` in floating point, on this thread.
pub fn multiply<F: Gemm>(
    ctx: &Context,
    c: MatMut<'_, F>,
    a: MatRef<'_, F>,
    b: MatRef<'_, F>,
    update: Update,
) -> Result<()> {
    let shape = Shape::of(a, b);
    assert_eq!(c.shape(), shape.c());
    let alpha = if update == Update::Sub { -F::one() } else { F::one() };
    for (rows, cols, mut c) in c.tiles(2048, 1024) {
        for depth in spans(shape.k.max(1), 256) {
            ctx.check()?;
            let beta = if update == Update::Set && depth.start == 0 { F::zero() } else { F::one() };
            let depth = depth.start..depth.end.min(shape.k);
            let (a, b) = (a.block(rows.clone(), depth.clone()), b.block(depth, cols.clone()));
            let [lda, ldb, ldc] = [a.stride(), b.stride(), c.view().stride()].map(|x| x as isize);
            let Shape { m, k, n } = Shape::of(a, b);
            // SAFETY: the three views have these shapes and strides, and `c` overlaps no other.
            unsafe {
                F::GEMM(
                    m,
                    k,
                    n,
                    alpha,
                    a.as_ptr(),
                    lda,
                    1,
                    b.as_ptr(),
                    ldb,
                    1,
                    beta,
                    c.as_mut_ptr(),
                    ldc,
                    1,
                );
            }
        }
    }
    Ok(())
}

/// How many products of two balanced residues add up exactly: `terms · ⌊p/2⌋² ≤ F::EXACT`.
pub fn exact_terms<F: Float>(modulus: &Modulus) -> u64 {
    modulus.half().checked_pow(2).map_or(0, |square| F::EXACT / square)
}

/// `dst ←` the balanced residues of `src`, for `p < 2³¹`.
pub fn lift<W: Word, F: Float>(
    cpu: Cpu,
    modulus: &Modulus,
    mut dst: MatMut<'_, F>,
    src: MatRef<'_, W>,
) {
    let (p, half) = (modulus.wrapped() as i32, modulus.half() as i32);
    cpu.vectorize(
        #[inline(always)]
        move || {
            for i in 0..src.rows() {
                for (d, x) in dst.row_mut(i).iter_mut().zip(src.row(i)) {
                    let x = x.bits() as i32;
                    *d = F::narrow(f64::from(x - if x > half { p } else { 0 }));
                }
            }
        },
    );
}

/// Takes the whole numbers `src`, of size at most 2⁵³, into the residues `dst`.
pub fn settle<W: Word, F: Float>(
    modulus: &Modulus,
    mut dst: MatMut<'_, W>,
    update: Update,
    src: MatRef<'_, F>,
) {
    let (modulus, keep) = (*modulus, u64::from(update != Update::Set));
    let sign = if update == Update::Sub { -1 } else { 1 };
    for i in 0..src.rows() {
        for (d, x) in dst.row_mut(i).iter_mut().zip(src.row(i)) {
            let sum = sign * x.widen() as i64 + (keep * d.bits()) as i64;
            *d = W::truncate(modulus.reduce_signed(sum));
        }
    }
}
