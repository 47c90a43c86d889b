//! Linear operations on whole blocks. The defaults go entry by entry and vectorise for simple
//! rings; a ring with packed cells overrides them. Shapes must agree.

use super::map_rows;
use crate::arch::Cpu;
use crate::arch::{Simd, Vector, lanes, with_simd};
use crate::error::Result;
use crate::field::{Factor, Float, Real, Ring, Word, Zp};
use crate::matrix::{Cell, Mat, MatMut, MatRef, transpose};

/// Plus or minus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Sign {
    Plus,
    Minus,
}

impl std::ops::Mul for Sign {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self == other { Self::Plus } else { Self::Minus }
    }
}

/// What becomes of a product `AB`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Update {
    /// `C ← AB`, whatever `C` held.
    Set,
    /// `C ← C + AB`.
    Add,
    /// `C ← C − AB`.
    Sub,
}

impl Update {
    /// The sign of the product.
    pub fn sign(self) -> Sign {
        if self == Self::Sub { Sign::Minus } else { Sign::Plus }
    }

    /// The new entry of C, from its old one and the product's, modulo `p`.
    #[inline(always)]
    pub fn apply<W: Word>(self, old: W, product: W, p: W) -> W {
        match self {
            Self::Set => product,
            Self::Add => old.add_mod(product, p),
            Self::Sub => old.sub_mod(product, p),
        }
    }

    /// The update for every further part of the same product.
    pub fn continued(self) -> Self {
        self.sign().into()
    }
}

impl From<Sign> for Update {
    fn from(sign: Sign) -> Self {
        if sign == Sign::Plus { Self::Add } else { Self::Sub }
    }
}

/// What a block `dst` becomes.
#[derive(Debug)]
pub enum Sum<'a, T> {
    /// `x ± y`.
    Of(MatRef<'a, T>, Sign, MatRef<'a, T>),
    /// `dst ± y`.
    Onto(Sign, MatRef<'a, T>),
    /// `x − dst`.
    From(MatRef<'a, T>),
}

impl<T> Clone for Sum<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Sum<'_, T> {}

impl<T: Cell> Sum<'_, T> {
    /// The same sum on some of the rows.
    pub fn rows(self, rows: std::ops::Range<usize>) -> Self {
        match self {
            Self::Of(x, sign, y) => Self::Of(x.block(rows.clone(), ..), sign, y.block(rows, ..)),
            Self::Onto(sign, y) => Self::Onto(sign, y.block(rows, ..)),
            Self::From(x) => Self::From(x.block(rows, ..)),
        }
    }
}

/// `dst ← entry(dst, operands)`, entry by entry.
#[inline(always)]
fn map<R: Ring, const N: usize>(
    ring: &R,
    mut dst: MatMut<'_, R::Cell>,
    operands: [MatRef<'_, R::Cell>; N],
    entry: impl Fn(R::Elem, [R::Elem; N]) -> R::Elem,
) {
    assert!(operands.iter().all(|operand| operand.shape() == dst.shape()));
    let cols = dst.cols();
    let cells = cols.div_ceil(R::Cell::LANES);
    let ahead = dst.view().lookahead();
    for i in 0..dst.rows() {
        dst.view().prefetch(i + ahead);
        for operand in operands {
            operand.prefetch(i + ahead);
        }
        // Hidden from the optimiser, which would test once whether the whole blocks overlap, find
        // that those of one matrix interleave, and fall back to scalar code.
        let row = &mut std::hint::black_box(dst.row_mut(i))[..cells];
        let rows: [_; N] = std::array::from_fn(|t| &operands[t].row(i)[..cells]);
        for j in 0..cols {
            let value = entry(ring.get(row, j), std::array::from_fn(|t| ring.get(rows[t], j)));
            ring.set(row, j, value);
        }
    }
}

#[inline(always)]
fn sum<R: Ring>(ring: &R, dst: MatMut<'_, R::Cell>, sum: Sum<'_, R::Cell>) {
    match sum {
        Sum::Of(x, Sign::Plus, y) => map(ring, dst, [x, y], |_, [x, y]| ring.add(&x, &y)),
        Sum::Of(x, Sign::Minus, y) => map(ring, dst, [x, y], |_, [x, y]| ring.sub(&x, &y)),
        Sum::Onto(Sign::Plus, y) => map(ring, dst, [y], |d, [y]| ring.add(&d, &y)),
        Sum::Onto(Sign::Minus, y) => map(ring, dst, [y], |d, [y]| ring.sub(&d, &y)),
        Sum::From(x) => map(ring, dst, [x], |d, [x]| ring.sub(&x, &d)),
    }
}

/// A ring whose matrices can be added, scaled and moved.
pub trait Blocks: Ring {
    /// About how many cycles one entry of a [`sum`](Self::sum) takes; it steers threading.
    const ENTRY_CYCLES: f64 = 0.15 * size_of::<Self::Cell>() as f64 / Self::Cell::LANES as f64;

    /// `dst ← terms`.
    fn sum(&self, _cpu: Cpu, dst: MatMut<'_, Self::Cell>, terms: Sum<'_, Self::Cell>) {
        sum(self, dst, terms);
    }

    /// `dst ← dst + c · src`.
    fn axpy(
        &self,
        _cpu: Cpu,
        dst: MatMut<'_, Self::Cell>,
        c: &Self::Elem,
        src: MatRef<'_, Self::Cell>,
    ) {
        map(self, dst, [src], |d, [x]| self.add(&d, &self.mul(c, &x)));
    }

    /// `dst ← c · dst`.
    fn scale(&self, _cpu: Cpu, dst: MatMut<'_, Self::Cell>, c: &Self::Elem) {
        map(self, dst, [], |d, []| self.mul(c, &d));
    }

    /// `dst ← src`.
    #[inline(never)]
    fn copy(&self, mut dst: MatMut<'_, Self::Cell>, src: MatRef<'_, Self::Cell>) {
        assert_eq!(dst.shape(), src.shape());
        let whole = dst.cols() / Self::Cell::LANES;
        for i in 0..dst.rows() {
            let (to, from) = (dst.row_mut(i), src.row(i));
            to[..whole].clone_from_slice(&from[..whole]);
            (whole * Self::Cell::LANES..src.cols())
                .for_each(|j| self.set(to, j, self.get(from, j)));
        }
    }

    /// `dst ← 0`.
    #[inline(never)]
    fn clear(&self, mut dst: MatMut<'_, Self::Cell>) {
        let (cols, whole) = (dst.cols(), dst.cols() / Self::Cell::LANES);
        for i in 0..if cols == 0 { 0 } else { dst.rows() } {
            let row = dst.row_mut(i);
            row[..whole].fill(Self::Cell::default());
            (whole * Self::Cell::LANES..cols).for_each(|j| self.set(row, j, self.zero()));
        }
    }

    /// `dst ← srcᵀ`. The default is for one entry in a cell.
    fn transpose(&self, _cpu: Cpu, dst: MatMut<'_, Self::Cell>, src: MatRef<'_, Self::Cell>) {
        transpose(dst, src);
    }

    /// The inner product of the first `len` entries of two rows.
    fn dot(&self, _cpu: Cpu, x: &[Self::Cell], y: &[Self::Cell], len: usize) -> Self::Elem {
        (0..len).fold(self.zero(), |s, j| self.add(&s, &self.mul(&self.get(x, j), &self.get(y, j))))
    }

    /// `dst ← src`, `dst + src` or `dst − src`.
    fn update(
        &self,
        cpu: Cpu,
        dst: MatMut<'_, Self::Cell>,
        update: Update,
        src: MatRef<'_, Self::Cell>,
    ) {
        match update {
            Update::Set => self.copy(dst, src),
            _ => self.sum(cpu, dst, Sum::Onto(update.sign(), src)),
        }
    }

    /// A copy of `src`.
    #[inline(never)]
    fn owned(&self, src: MatRef<'_, Self::Cell>) -> Result<Mat<Self::Cell>> {
        let mut copy = Mat::zeros(src.rows(), src.cols())?;
        self.copy(copy.view_mut(), src);
        Ok(copy)
    }

    /// The identity matrix of order `n`.
    #[inline(never)]
    fn identity(&self, n: usize) -> Result<Mat<Self::Cell>> {
        let mut identity = Mat::zeros(n, n)?;
        (0..n).for_each(|i| self.set(identity.row_mut(i), i, self.one()));
        Ok(identity)
    }
}

/// `dst ← terms` for words, given their sum and their difference on vectors.
#[inline(always)]
pub(crate) fn sum_vectors<S: Simd, W: Word>(
    simd: S,
    dst: MatMut<'_, W>,
    terms: Sum<'_, W>,
    add: impl Fn(S::Vector, S::Vector) -> S::Vector,
    sub: impl Fn(S::Vector, S::Vector) -> S::Vector,
) {
    macro_rules! by {
        ($sources:expr, |$old:pat_param, $new:pat_param| $sign:ident($x:ident, $y:ident)) => {
            map_rows(
                simd,
                lanes::<S, W>(),
                dst,
                $sources,
                #[inline(always)]
                |$old, $new| $sign($x.load::<W>(), $y.load::<W>()),
            )
        };
    }
    match terms {
        Sum::Of(x, Sign::Plus, y) => by!([x, y], |_, [x, y]| add(x, y)),
        Sum::Of(x, Sign::Minus, y) => by!([x, y], |_, [x, y]| sub(x, y)),
        Sum::Onto(Sign::Plus, y) => by!([y], |x, [y]| add(x, y)),
        Sum::Onto(Sign::Minus, y) => by!([y], |x, [y]| sub(x, y)),
        Sum::From(x) => by!([x], |y, [x]| sub(x, y)),
    }
}

impl<W: Word> Blocks for Zp<W> {
    fn sum(&self, cpu: Cpu, dst: MatMut<'_, W>, terms: Sum<'_, W>) {
        with_simd!(cpu, simd => {
            let p = simd.splat(self.p());
            sum_vectors(simd, dst, terms, #[inline(always)] |x, y| x.add_mod::<W>(y, p), #[inline(always)] |x, y| x.sub_mod::<W>(y, p))
        });
    }

    fn axpy(&self, cpu: Cpu, dst: MatMut<'_, W>, c: &W, src: MatRef<'_, W>) {
        let (c, p) = (Factor::new(*c, self.modulus()), self.p());
        cpu.vectorize(
            #[inline(always)]
            move || map(self, dst, [src], move |d, [x]| d.add_mod(x.times(c), p)),
        );
    }

    fn scale(&self, cpu: Cpu, dst: MatMut<'_, W>, c: &W) {
        let c = Factor::new(*c, self.modulus());
        cpu.vectorize(
            #[inline(always)]
            move || map(self, dst, [], move |d, []| d.times(c)),
        );
    }

    fn dot(&self, cpu: Cpu, x: &[W], y: &[W], len: usize) -> W {
        cpu.vectorize(
            #[inline(always)]
            || super::dot(cpu, self.modulus(), &x[..len], &y[..len]),
        )
    }
}

impl<F: Float> Blocks for Real<F> {
    fn sum(&self, cpu: Cpu, dst: MatMut<'_, F>, terms: Sum<'_, F>) {
        cpu.vectorize(
            #[inline(always)]
            || sum(self, dst, terms),
        );
    }
}
